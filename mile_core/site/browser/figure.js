// Drawing a plotly figure in place: in the page's colours, at the screen's size, with Play.
/* global element, PHONE_WIDTH, fitToScreen, copyAxes, holdAxes, holdMargins, Player, stillOf */
/* exported Figure */

/**
 * @typedef {object} FigureOptions
 * @property {boolean} [large] For a lecture hall.
 * @property {boolean} [fill] Takes the height from the screen, and not from the figure.
 */

/** @typedef {{ l: number, r: number, t: number, b: number, h: number }} PlotArea */

const PLOTLY_CONFIG = {
  displaylogo: false,
  modeBarButtons: [["toImage", "resetViews"]],
  toImageButtonOptions: { format: "svg", filename: "mile" },
};

/**
 * The margins that plotly took, and the height left between them. It has no public way to ask.
 * If this private one goes, charts are still drawn, though they fit the screen less closely.
 * @param {HTMLElement & { _fullLayout?: { _size?: PlotArea } }} plot
 */
function plotAreaOf(plot) {
  return plot._fullLayout?._size;
}

/**
 * A plotly template in the colour and font of the surrounding text.
 * @param {Element} node
 */
function themeOf(node) {
  const { color, fontFamily } = getComputedStyle(node);
  const clear = "rgba(0,0,0,0)";
  const axis = { gridcolor: "#858992", showbackground: false, zeroline: false };
  return {
    font: { color, family: fontFamily },
    title: { font: { weight: 600 } },
    paper_bgcolor: clear,
    plot_bgcolor: clear,
    modebar: { bgcolor: clear, color: "#858992", activecolor: color },
    scene: { xaxis: axis, yaxis: axis, zaxis: axis },
  };
}

/**
 * The height that fills the rest of the first screen, less room for the reading. The data get at
 * least half of the screen, even where the chart starts far down.
 * @param {Element} plot
 * @param {boolean} large In a hall the data get two thirds, and only Play needs room below.
 * @param {number} labelsHeight What the titles and the axes take.
 * @param {number} playerHeight
 */
function heightOnScreen(plot, large, labelsHeight, playerHeight) {
  let top = plot.getBoundingClientRect().top;
  for (let parent = plot.parentElement; parent; parent = parent.parentElement) {
    top += parent.scrollTop;
  }
  const screenHeight = document.documentElement.clientHeight;
  const rest = screenHeight - top;
  const width = plot.clientWidth;
  if (width < PHONE_WIDTH) {
    return Math.round(Math.max(320, Math.min(rest - 36, 1.5 * width)));
  }
  const half = screenHeight / 2 + labelsHeight;
  if (!large) {
    return Math.max(Math.ceil(half), Math.round(Math.min(rest - 88, 0.62 * width)));
  }
  const twoThirds = Math.min((2 / 3) * screenHeight + labelsHeight, rest); // Keeps the bottom axis.
  const least = Math.ceil(Math.max(half, twoThirds));
  return Math.max(least, Math.round(Math.min(rest - playerHeight, 0.7 * width)));
}

class Figure {
  /** @type {HTMLDivElement & { layout?: Attributes }} Plotly adds the layout that it drew. */
  #plot = element("div", "mile-plot");
  #player = new Player((frameIndex) => {
    this.#frameIndex = frameIndex;
    this.draw();
  });
  #root = element("div", "mile-figure", this.#plot, this.#player.root);
  #resizes = new ResizeObserver(() => this.#drawSoon());
  #listeners = new AbortController();

  /** @type {PlotlyFigure | null} */
  #figure = null;
  /** @type {number | null} */
  #frameIndex = null;
  /** @type {Map<string, Attributes> | null} Set during a drag. */
  #heldAxes = null;
  #box = { width: 0, height: 0, theme: {} };
  /** What earlier drawings took: `labels` around a whole plot, `margins` around stacked ones. */
  #taken = { labels: 0, margins: 0 };
  /** @type {unknown[]} All that decided the last drawing. */
  #drawnFrom = [];

  /**
   * @param {Element} parent
   * @param {FigureOptions} options They may be changed later, through `.options`.
   */
  constructor(parent, options = {}) {
    this.options = options;
    this.#plot.setAttribute("role", "figure");
    parent.append(this.#root);
    this.#resizes.observe(this.#root);
    const { signal } = this.#listeners;
    const colourScheme = matchMedia("(prefers-color-scheme: dark)");
    colourScheme.addEventListener("change", () => this.#drawSoon(), { signal });
    window.addEventListener("resize", () => this.#drawSoon(), { signal });
  }

  /**
   * @param {PlotlyFigure | null} figure With null, the plot is hidden.
   * @param {{ hold?: boolean }} how With `hold`, the axes stay as before the first such call.
   */
  show(figure, { hold = false } = {}) {
    if (hold && this.#plot.layout) {
      this.#heldAxes ??= copyAxes(this.#plot.layout);
    } else {
      this.#heldAxes = null;
    }
    if (figure !== this.#figure) {
      if (!hold && figure?.data.length !== this.#figure?.data.length) {
        this.#taken = { labels: 0, margins: 0 };
      }
      this.#figure = figure;
      this.#frameIndex = null;
      this.#player.load(figure);
    }
    this.#plot.style.visibility = figure ? "" : "hidden";
    this.draw();
  }

  /** Draws again, if anything has changed. */
  draw() {
    if (!this.#figure) {
      return;
    }
    // Measuring makes the browser lay the page out, which a drag can do without.
    if (!this.#heldAxes) {
      this.#measureBox(this.#figure);
    }
    const { width, height, theme } = this.#box;
    const screen = { width, height, large: this.options.large, margins: this.#taken.margins };
    const inputs = [
      this.#figure,
      this.#frameIndex,
      this.#heldAxes,
      JSON.stringify([screen, theme]),
    ];
    if (!width || inputs.every((input, index) => input === this.#drawnFrom[index])) {
      return;
    }
    this.#drawnFrom = inputs;

    const still = stillOf(this.#figure, this.#frameIndex);
    const { data, layout } = still;
    this.#plot.setAttribute("aria-label", layout.title.text.replace(/<.*?>/g, ""));
    if (this.#heldAxes) {
      holdAxes(still, this.#heldAxes);
    }
    fitToScreen(still, screen);
    const area = plotAreaOf(this.#plot);
    if (this.#heldAxes && area) {
      holdMargins(layout, area);
    }
    layout.template = { layout: theme };
    // A camera and a legend's clicks last while the chart shows the same things.
    const uirevision = data.map(({ name }) => name).join();
    for (const name of Object.keys(layout).filter((key) => key.startsWith("scene"))) {
      layout[name].uirevision = uirevision;
    }
    layout.legend = { ...layout.legend, uirevision };
    this.#plot.style.height = `${layout.height}px`;
    Plotly.react(this.#plot, { data, layout, config: PLOTLY_CONFIG });

    this.#noteSpaceTaken(layout);
    this.draw();
  }

  /** Downloads an SVG without the theme or the screen's shape, to suit a slide or a page. */
  save() {
    if (this.#figure) {
      const options = { ...PLOTLY_CONFIG.toImageButtonOptions, width: 960, height: 480 };
      Plotly.downloadImage(stillOf(this.#figure, this.#frameIndex), options);
    }
  }

  remove() {
    this.#figure = null;
    this.#player.load(null);
    this.#resizes.disconnect();
    this.#listeners.abort();
    Plotly.purge(this.#plot);
    this.#root.remove();
  }

  #drawSoon() {
    requestAnimationFrame(() => this.draw());
  }

  /** @param {PlotlyFigure} figure */
  #measureBox(figure) {
    const { large = false, fill } = this.options;
    let height = figure.layout.height ?? 420;
    if (fill) {
      const playerHeight = this.#root.offsetHeight - this.#plot.offsetHeight;
      height = heightOnScreen(this.#plot, large, this.#taken.labels, playerHeight);
    }
    this.#box = { width: this.#plot.clientWidth, height, theme: themeOf(this.#plot) };
  }

  /**
   * Only once it has drawn does plotly know how many rows the legend takes.
   * @param {Attributes} layout
   */
  #noteSpaceTaken(layout) {
    const area = plotAreaOf(this.#plot);
    if (!area) {
      return;
    }
    const [low, high] = layout.yaxis?.domain ?? [0, 1];
    const isStacked = high - low < 0.7;
    const labels = Math.ceil(layout.height - (isStacked ? 1 : high - low) * area.h);
    if (this.options.fill && labels < 260) {
      this.#taken.labels = Math.max(this.#taken.labels, labels);
    }
    if (isStacked && area.t + area.b > this.#taken.margins + 10) {
      this.#taken.margins = area.t + area.b;
    }
  }
}
