// Fitting a figure to the screen. Each function changes the copy of a figure that it is given.
/* exported fitToScreen */

/** @typedef {Record<string, any>} Attributes A layout, a trace or any other part of a figure. */
/** @typedef {{ data: Attributes[], layout: Attributes, frames?: Attributes[] }} PlotlyFigure */

/**
 * @typedef {object} Subplot It has either two axes or a 3-D scene.
 * @property {Attributes} [x]
 * @property {Attributes} [y]
 * @property {Attributes} [scene]
 * @property {Attributes} [title] The annotation above it.
 */

const PHONE_WIDTH = 560;
const PHONE_SCALE = { text: 0.82, lines: 0.8 };
const HALL_SCALE = { text: 1.3, lines: 1.7 };

/**
 * @param {PlotlyFigure} figure
 * @param {object} screen
 * @param {number} screen.width
 * @param {number} screen.height
 * @param {boolean} [screen.large] Larger type and thicker lines, for a lecture hall.
 * @param {number} screen.margins The pixels that plotly last took above and below the subplots.
 */
function fitToScreen(figure, { width, height, large, margins }) {
  const { layout } = figure;
  const narrow = width < PHONE_WIDTH;
  layout.margin = { l: 70, r: 20, t: 40, b: 50, ...layout.margin };
  if (narrow) {
    scaleSizes(figure, PHONE_SCALE);
    narrowLegends(figure);
  } else if (large) {
    scaleSizes(figure, HALL_SCALE);
  }
  const count = subplotsOf(layout).length;
  const stacked = narrow && count > 1;
  layout.width = width;
  layout.height = stacked ? Math.max(height, 100 + 160 * count) : height;
  wrapTitle(layout);
  arrangeSubplots(layout, stacked, margins);

  // A 3-D box is sized by the plot's height, so on a narrow screen it would run off the sides.
  const box = layout.scene?.aspectratio;
  const room = width / (2.15 * (layout.height - layout.margin.t));
  if (box && room < 1) {
    Object.assign(box, { x: box.x * room, y: box.y * room, z: box.z * room ** 0.2 });
  }
}

/**
 * Multiplies every font size, margin, line width and marker size within `part`.
 * @param {any} part
 * @param {{ text: number, lines: number }} factors
 * @param {string} name The attribute that holds `part`.
 */
function scaleSizes(part, factors, name = "") {
  if (!part || typeof part !== "object") {
    return;
  }
  if (Array.isArray(part)) {
    if (typeof part[0] === "object") {
      part.forEach((item) => scaleSizes(item, factors, name));
    }
    return;
  }
  for (const [key, value] of Object.entries(part)) {
    if (typeof value !== "number") {
      scaleSizes(value, factors, key);
    } else if (name === "margin" || (name.endsWith("font") && key === "size")) {
      part[key] *= factors.text;
    } else if (name === "line" && key === "width") {
      part[key] *= factors.lines;
    } else if (name === "marker" && key === "size") {
      part[key] *= Math.sqrt(factors.lines);
    }
  }
}

/** @param {PlotlyFigure} figure */
function narrowLegends({ data, layout }) {
  if (layout.legend) {
    Object.assign(layout.legend, { itemwidth: 30, x: -0.12, xanchor: "left" });
  }
  for (const { colorbar } of data) {
    if (colorbar) {
      Object.assign(colorbar, { thickness: 8, xpad: 2, title: { text: "" } });
    }
  }
}

/**
 * The subplots of a row, from left to right. Axes with one domain share a subplot.
 * @param {Attributes} layout
 * @returns {Subplot[]}
 */
function subplotsOf(layout) {
  /** @type {Map<number, Subplot>} */
  const byLeftEdge = new Map();
  for (const [name, part] of Object.entries(layout)) {
    if (name.startsWith("xaxis")) {
      const y = layout[`yaxis${(part.anchor ?? "y").slice(1)}`];
      if (part.domain && y?.domain && !part.overlaying) {
        byLeftEdge.set(part.domain[0], { x: part, y, title: titleOver(layout, part.domain) });
      }
    } else if (name.startsWith("scene") && part.domain?.x) {
      byLeftEdge.set(part.domain.x[0], { scene: part, title: titleOver(layout, part.domain.x) });
    }
  }
  return [...byLeftEdge].sort(([a], [b]) => a - b).map(([, subplot]) => subplot);
}

/**
 * @param {Attributes} layout
 * @param {number[]} domain
 * @returns {Attributes | undefined}
 */
function titleOver(layout, [left, right]) {
  /** @type {Attributes[]} */
  const annotations = layout.annotations ?? [];
  return annotations.find(
    ({ xref, yref, yanchor, x }) =>
      xref === "paper" && yref === "paper" && yanchor === "bottom" && x >= left && x <= right,
  );
}

/**
 * Leaves the subplots' titles the pixels that they need, whatever the height.
 * @param {Attributes} layout
 * @param {boolean} stacked Puts the subplots one under another.
 * @param {number} margins
 */
function arrangeSubplots(layout, stacked, margins) {
  const subplots = subplotsOf(layout);
  if (new Set(subplots.map(({ y }) => String(y?.domain))).size > 1) {
    return; // Not a plain row.
  }
  const rows = stacked ? subplots.length : 1;
  const innerHeight = layout.height - Math.max(margins, layout.margin.t + layout.margin.b);
  const textLine = (layout.font?.size ?? 14) / innerHeight;
  const heading = subplots.some(({ title }) => title) ? 1.6 * textLine : 0;
  // An axis title that every subplot repeats is kept under the last one only.
  const shareAxisTitle = new Set(subplots.map(({ x }) => x?.title?.text)).size === 1;
  const gap = (shareAxisTitle ? 2.2 : 4.2) * textLine;
  const rowHeight = (1 + gap) / rows;

  subplots.forEach(({ x, y, scene, title }, index) => {
    const top = stacked ? 1 - index * rowHeight : 1;
    const domain = [Math.max(0, top - rowHeight + gap), top - heading];
    if (title) {
      title.y = domain[1];
    }
    if (title && stacked) {
      Object.assign(title, { x: 0.5, xanchor: "center" });
    }
    if (scene) {
      scene.domain = { x: stacked ? [0, 1] : scene.domain.x, y: domain };
    }
    if (y && (title || stacked)) {
      y.domain = domain;
    }
    if (x && y && stacked) {
      x.domain = [0, 1];
      if (shareAxisTitle && index < rows - 1) {
        x.title = { text: "" };
      }
      if (y.matches) {
        Object.assign(y, { showticklabels: true, title: subplots[0].y?.title });
      }
    }
  });
}

/**
 * Breaks the title into lines. Plotly would let it run off the edge.
 * @param {Attributes} layout
 */
function wrapTitle(layout) {
  const { title, legend } = layout;
  const size = title.font?.size ?? 18;
  const lines = [""];
  for (const word of title.text.split(" ")) {
    const longer = `${lines.at(-1)} ${word}`.trim();
    if (longer.replace(/<.*?>/g, "").length * size * 0.53 > layout.width) {
      lines.push(word);
    } else {
      lines[lines.length - 1] = longer;
    }
  }
  if (lines.length === 1) {
    return;
  }
  title.text = lines.join("<br>");
  title.pad = { ...title.pad, t: (title.pad?.t ?? 0) + size };
  layout.margin.t += 1.3 * size * (lines.length - 1);
  // The legend's blank heading keeps the room for the title.
  if (legend?.title?.text?.trim() === "") {
    legend.title.text = lines.map(() => "\u00a0").join("<br>");
  }
}
