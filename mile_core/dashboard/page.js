// Joins the sliders and the charts to a Streamlit page.
/* global streamlit, PageAddress */

/**
 * @typedef {object} ComponentData What components.py sends. Each kind uses only some of it.
 * @property {string} kind One of `PART_KINDS`.
 * @property {string} path The path of the page that shows it.
 * @property {string[]} scripts
 * @property {boolean} large
 * @property {PageSlider[]} sliders
 * @property {Settings} settings
 * @property {boolean} readout Whether the chart's readout stands under these sliders.
 * @property {string} page The page whose chart it is.
 * @property {number} outline
 * @property {boolean} eager Whether the script must run after every move.
 * @property {string} figure A finished figure, in JSON.
 * @property {boolean} fill
 */

/**
 * @typedef {object} Part What one component shows.
 * @property {(data: ComponentData) => void} update Called with the latest data, and after a move.
 * @property {() => void} remove
 * @property {Figure} [figure]
 */

/** @typedef {(parent: HTMLElement, data: any, root: string) => Part} PartKind */
/** @typedef {typeof dashboardPage} DashboardPage */

/** @type {Record<string, PartKind>} Another script may add to these, through `Mile.page.kinds`. */
const PART_KINDS = { sliders: slidersPart, chart: chartPart, figure: figurePart };

/** @type {Map<HTMLElement, { identity: string, data: ComponentData, part: Part }>} */
const mounted = new Map();
const pageAddress = new PageAddress();
let isDragging = false;
let chartReadout = "";

function updateParts() {
  for (const { part, data } of mounted.values()) {
    part.update(data);
  }
}

/**
 * @param {PageSlider} spec
 * @param {string} value
 * @param {boolean} dragging
 */
function moveSlider(spec, value, dragging) {
  isDragging = dragging;
  pageAddress.move(spec, value);
  updateParts();
}

function releaseSlider() {
  isDragging = false;
  pageAddress.release();
  updateParts();
  const chart = [...mounted.values()].find(({ data }) => data.kind === "chart");
  if (!chart || chart.data.eager || streamlit.hasOpenPopover()) {
    pageAddress.sendMoves();
  }
}

/** Markdown's **bold** is all that a readout uses. */
function readoutNodes() {
  const pieces = chartReadout.split("**");
  return pieces.map((piece, index) => (index % 2 ? Mile.element("b", "", piece) : piece));
}

/** @param {string} text */
function showReadout(text) {
  if (text !== chartReadout) {
    chartReadout = text;
    for (const node of document.querySelectorAll(".mile-readout")) {
      node.replaceChildren(...readoutNodes());
    }
  }
}

/** @type {(parent: HTMLElement, data: ComponentData) => Part} */
function slidersPart(parent, { sliders: specs, readout: hasReadout }) {
  const sliders = specs.map((spec) =>
    Mile.slider(spec, {
      move: (value, dragging) => moveSlider(spec, value, dragging),
      release: releaseSlider,
    }),
  );
  const readout = Mile.element("div", "mile-readout", ...readoutNodes());
  readout.hidden = !hasReadout;
  const column = Mile.element("div", "mile-column", ...sliders, readout);
  parent.append(column);
  return {
    update(data) {
      const settings = { ...data.settings, ...pageAddress.unsentSettings };
      specs.forEach(({ name }, index) => sliders[index].show(settings[name]));
    },
    remove: () => column.remove(),
  };
}

/** @type {(parent: HTMLElement, data: ComponentData, root: string) => Part} */
function chartPart(parent, { page, settings, sliders, outline }, root) {
  const specs = Object.fromEntries(sliders.map((spec) => [spec.name, spec]));
  const chart = Mile.live(parent, {
    source: Mile.routeSource(root, page),
    settings: { ...settings, ...pageAddress.unsentSettings },
    sliders,
    fill: true,
    moved: (name, value, dragging) => moveSlider(specs[name], value, dragging),
    released: releaseSlider,
    answered(answer) {
      showReadout(answer.readout ?? "");
      if (answer.outline !== outline) {
        pageAddress.sendMoves();
      }
    },
  });
  return {
    figure: chart.figure,
    update(data) {
      outline = data.outline;
      chart.figure.options.large = data.large;
      chart.set({ ...data.settings, ...pageAddress.unsentSettings }, isDragging);
      const detail = { settings: chart.settings, dragging: isDragging };
      window.dispatchEvent(new CustomEvent("mile:settings", { detail }));
    },
    remove() {
      chart.remove();
      chartReadout = "";
    },
  };
}

/**
 * A figure that came with the page, as an upload's does.
 * @param {HTMLElement} parent
 * @returns {Part}
 */
function figurePart(parent) {
  const figure = Mile.figure(parent);
  let shownJson = "";
  return {
    figure,
    update(data) {
      Object.assign(figure.options, { large: data.large, fill: data.fill });
      if (data.figure !== shownJson) {
        shownJson = data.figure;
        figure.show(JSON.parse(shownJson));
      } else if (!isDragging) {
        figure.draw();
      }
    },
    remove: () => figure.remove(),
  };
}

/**
 * Shows a component's latest data in its element.
 * @param {HTMLElement} parent
 * @param {ComponentData} data
 * @param {string} root The site's address, ending in a slash.
 */
function mountPart(parent, data, root) {
  sweepParts();
  const identity = JSON.stringify([data.kind, data.page, data.sliders]);
  const earlier = mounted.get(parent);
  let part = earlier?.part;
  if (!part || earlier?.identity !== identity) {
    part?.remove();
    part = PART_KINDS[data.kind](parent, data, root);
  }
  mounted.set(parent, { identity, data, part });
  part.update(data);
}

/** Streamlit also cleans up after a call that was overtaken, so look at what has really gone. */
function sweepParts() {
  for (const [parent, { part }] of mounted) {
    if (!parent.isConnected) {
      part.remove();
      mounted.delete(parent);
    }
  }
  if (!document.querySelector(".mile-slider")) {
    isDragging = false;
    pageAddress.release();
  }
}

/** @type {(event: Event, selector: string) => boolean} */
const isWithin = ({ target }, selector) => target instanceof Element && !!target.closest(selector);

/** @param {Event} event */
function sendMovesBeforeOtherControl(event) {
  const isControl = isWithin(event, "button, input, label, summary, [role=combobox]");
  if (isControl && !isWithin(event, ".mile-slider, .mile-live")) {
    pageAddress.sendMoves();
  }
}

/**
 * Browsers offer the clipboard only over HTTPS, which a lecturer's laptop does not serve.
 * @param {string} text
 */
async function copyWithoutClipboard(text) {
  /** @param {ClipboardEvent} event */
  const supply = (event) => {
    event.clipboardData?.setData("text/plain", text);
    event.preventDefault();
  };
  document.addEventListener("copy", supply, { once: true });
  if (!document.execCommand("copy")) {
    throw new Error("The browser refused to copy.");
  }
}

for (const type of ["pointerdown", "focusin", "click"]) {
  document.addEventListener(type, sendMovesBeforeOtherControl, true);
}
document.addEventListener("click", (event) => {
  if (isWithin(event, ".st-key-save-svg button")) {
    const withFigure = [...mounted.values()].find(({ part }) => part.figure);
    withFigure?.part.figure?.save();
  }
});
if (!navigator.clipboard) {
  Object.defineProperty(navigator, "clipboard", { value: { writeText: copyWithoutClipboard } });
}
const dashboardPage = { mount: mountPart, sweep: sweepParts, kinds: PART_KINDS };
Mile.page = dashboardPage;
