import js from "@eslint/js";
import globals from "globals";

export default [
  js.configs.recommended,
  {
    // Plain scripts, since a page opened from disk may not load modules.
    languageOptions: {
      sourceType: "script",
      globals: { ...globals.browser, Mile: "readonly", Plotly: "readonly" },
    },
    linterOptions: { reportUnusedDisableDirectives: "error" },
    rules: {
      curly: "error",
      eqeqeq: "error",
      "no-extend-native": "error",
      "no-multi-assign": "error",
      "no-nested-ternary": "error",
      "no-sequences": ["error", { allowInParentheses: false }],
      "no-unused-expressions": "error",
      "no-var": "error",
      "no-void": "error",
      "one-var": ["error", "never"],
      "prefer-const": "error",
      "no-restricted-syntax": [
        "error",
        {
          selector: ":not(ExpressionStatement, ForStatement) > AssignmentExpression",
          message: "Give an assignment a statement of its own.",
        },
      ],
    },
  },
  { files: ["mile_core/dashboard/component.js"], languageOptions: { sourceType: "module" } },
];
