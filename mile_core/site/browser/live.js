// A chart that follows its settings: sliders, the figure, its reading, its table and its notes.
/* global element, slider, Figure */
/* exported LiveChart */

/** @typedef {Record<string, string>} Settings Values as an address spells them, by name. */

/**
 * @typedef {object} Answer What the chart route sends.
 * @property {PlotlyFigure | null} figure Without one, `reading` says why.
 * @property {string} reading
 * @property {string[]} [notes]
 * @property {string[]} [notices] The notes that say where the chart differs from what was asked.
 * @property {{ columns: string[], rows: string[][] }} [summary]
 * @property {boolean} [rough]
 * @property {number} [next] The stage to ask for after a rough answer.
 * @property {string | null} [readout] What follows from the sliders, in Markdown.
 * @property {number} [outline] Changes when the page's equation or a menu does.
 */

/** @typedef {Error & { retryAfter?: number }} SourceError Tried again after so many seconds. */

/**
 * @callback Source Gives the chart at these settings, or throws a `SourceError`.
 * @param {Settings} settings
 * @param {{ stage: number, signal: AbortSignal }} how
 * @returns {Answer | Promise<Answer>}
 */

/**
 * @typedef {object} LiveInputs
 * @property {Source} source
 * @property {Settings} settings
 * @property {SliderSpec[]} [sliders]
 * @property {(name: string, value: string, dragging: boolean) => void} [moved]
 * @property {(name: string, value: string) => void} [released]
 * @property {(answer: Answer) => void} [answered] Called with each answer for the latest settings.
 */

/** @typedef {LiveInputs & FigureOptions} LiveOptions */
/** @typedef {{ settings: Settings, stage: number, controller: AbortController }} PendingRequest */
/** @typedef {{ settings: Settings, answer: Answer }} Reply */

/**
 * @typedef {"current" | "rough" | "empty" | "moving" | "waiting" | "stale"} LiveState
 * "moving" is a step behind a drag, "waiting" fades the old chart, and "stale" follows a failure.
 */

const MOST_PENDING = 4;
const PROMPT_MS = 300;
const LATE_MS = 2000;

/** @type {(a: unknown, b: unknown) => boolean} */
const isSameJson = (a, b) => JSON.stringify(a) === JSON.stringify(b);

/** @param {{ columns: string[], rows: string[][] }} summary */
function summaryTable({ columns, rows }) {
  /** @type {(tag: "th" | "td", cells: string[]) => HTMLElement} */
  const row = (tag, cells) => element("tr", "", ...cells.map((cell) => element(tag, "", cell)));
  const head = element("thead", "", row("th", columns));
  const body = element("tbody", "", ...rows.map((cells) => row("td", cells)));
  const box = element("div", "mile-table", element("table", "", head, body));
  box.tabIndex = 0;
  box.setAttribute("role", "group");
  box.setAttribute("aria-label", "Summary table");
  return box;
}

/**
 * What stands above and below the chart. In a hall, nobody would scroll down to the notices.
 * @param {Answer} answer
 * @param {boolean} large
 */
function textOf({ figure, reading, summary, notices = [], notes = [] }, large) {
  /** @type {(className: string, texts: string[]) => HTMLElement[]} */
  const lines = (className, texts) => texts.map((text) => element("p", className, text));
  const otherNotes = notes.filter((note) => !notices.includes(note));
  return {
    above: lines("mile-notice", large ? notices : []),
    below: [
      ...lines("mile-reading", figure ? [reading] : []),
      ...lines("mile-notice", large ? [] : notices),
      ...(summary ? [summaryTable(summary)] : []),
      ...lines("mile-note", otherNotes),
    ],
  };
}

class LiveChart {
  #sliderRow = element("div", "mile-sliders");
  #status = element("div", "mile-status");
  #picture = element("div", "mile-picture", this.#status);
  #above = element("div", "mile-text mile-above");
  #below = element("div", "mile-text");
  #root = element("div", "mile-live", this.#sliderRow, this.#above, this.#picture, this.#below);
  #inputs;

  /** @type {SliderSpec[]} */
  #sliderSpecs = [];
  /** @type {Map<string, SliderElement>} */
  #sliders = new Map();
  #settings;
  #dragging = false;

  /** @type {PendingRequest[]} The oldest first. */
  #pending = [];
  #pendingLimit = 1;
  /** @type {number | undefined} For a retry, or for the stage after a rough chart. */
  #requestTimer;
  /** @type {number | undefined} */
  #lateTimer;
  #isLate = false;

  /** @type {Reply | undefined} */
  #latest;
  /** @type {Reply[]} What the coming frames will paint. */
  #toPaint = [];
  /** @type {Answer | undefined} */
  #painted;
  #paintedLarge = false;
  #animationFrame = 0;

  /**
   * @param {Element} parent
   * @param {LiveOptions} options
   */
  constructor(parent, options) {
    this.#inputs = options;
    this.#settings = options.settings;
    this.figure = new Figure(this.#picture, { large: options.large, fill: options.fill });
    this.#status.setAttribute("role", "status");
    parent.append(this.#root);
    this.setSliders(options.sliders ?? []);
    this.#showState("waiting");
    this.#request();
  }

  /** The latest settings, whose chart may not have arrived yet. */
  get settings() {
    return this.#settings;
  }

  /**
   * @param {Settings} settings
   * @param {boolean} dragging While it is true, the axes hold still.
   */
  set(settings, dragging = false) {
    this.#dragging = dragging;
    if (isSameJson(settings, this.#settings)) {
      this.#repaint();
      return;
    }
    this.#settings = settings;
    this.#placeSliders();
    this.#startLateTimer();
    if (this.#state !== "stale") {
      this.#showBehind(...(this.#painted?.rough ? this.#status.childNodes : []));
    }
    // In a drag a first answer is worth waiting for, or none would ever arrive.
    if (!dragging || this.#pending[0]?.stage !== 0) {
      this.#restart();
    } else if (this.#pending.length < this.#pendingLimit) {
      this.#request();
    }
  }

  /** @param {SliderSpec[]} specs The sliders to stand above the chart. */
  setSliders(specs) {
    if (!isSameJson(specs, this.#sliderSpecs)) {
      this.#sliderSpecs = specs;
      this.#sliders = new Map(specs.map((spec) => [spec.name, this.#makeSlider(spec)]));
      this.#sliderRow.replaceChildren(...this.#sliders.values());
      this.#placeSliders();
    }
  }

  remove() {
    this.#cancelRequests();
    this.#stopLateTimer();
    cancelAnimationFrame(this.#animationFrame);
    this.figure.remove();
    this.#root.remove();
  }

  /** @param {SliderSpec} spec */
  #makeSlider(spec) {
    const made = slider(spec, {
      move: (value, dragging) => {
        this.set({ ...this.#settings, [spec.name]: value }, dragging);
        this.#inputs.moved?.(spec.name, value, dragging);
      },
      release: (value) => {
        this.set(this.#settings);
        this.#inputs.released?.(spec.name, value);
      },
    });
    made.dataset.name = spec.name;
    return made;
  }

  #placeSliders() {
    for (const [name, each] of this.#sliders) {
      if (name in this.#settings) {
        each.show(this.#settings[name]);
      }
    }
  }

  /** @param {number} count How many of the oldest. */
  #cancelRequests(count = this.#pending.length) {
    clearTimeout(this.#requestTimer);
    for (const { controller } of this.#pending.splice(0, count)) {
      controller.abort();
    }
  }

  #restart(stage = 0) {
    this.#cancelRequests();
    this.#request(stage);
  }

  async #request(stage = 0) {
    const request = { settings: this.#settings, stage, controller: new AbortController() };
    const { signal } = request.controller;
    const start = performance.now();
    this.#pending.push(request);
    let answer;
    try {
      answer = await this.#inputs.source(request.settings, { stage, signal });
    } catch (error) {
      if (!signal.aborted) {
        const retryStage = request.settings === this.#settings ? stage : 0;
        this.#fail(/** @type {SourceError} */ (error), retryStage);
      }
      return;
    }
    if (!signal.aborted) {
      // Several requests under way give an answer for every frame. A slow source gets only one.
      this.#pendingLimit = performance.now() - start < PROMPT_MS ? MOST_PENDING : 1;
      this.#receive(request, answer);
    }
  }

  /**
   * The next request goes out before this answer is drawn, so that computing and drawing overlap.
   * @param {PendingRequest} request
   * @param {Answer} answer
   */
  #receive(request, answer) {
    this.#cancelRequests(this.#pending.indexOf(request)); // Older ones would now be a step back.
    this.#pending.shift();
    this.#stopLateTimer();
    this.#latest = { settings: request.settings, answer };
    const unpainted = this.#toPaint.filter((reply) => reply.answer !== this.#painted);
    this.#toPaint = [...unpainted.slice(-1), this.#latest];
    if (this.#state === "stale") {
      this.#showBehind();
    }
    if (request.settings !== this.#settings) {
      const isAskedFor = this.#pending.at(-1)?.settings === this.#settings;
      if (!isAskedFor && this.#pending.length < this.#pendingLimit) {
        this.#request();
      }
      this.#startLateTimer();
    } else if (answer.next) {
      this.#requestTimer = setTimeout(() => this.#request(answer.next), this.#dragging ? 250 : 0);
    }
    this.#repaint();
  }

  /**
   * @param {SourceError} error
   * @param {number} stage The one to try again.
   */
  #fail(error, stage) {
    this.#cancelRequests();
    this.#stopLateTimer();
    this.#pendingLimit = 1;
    let message = error.message;
    if (this.#latest) {
      const isRough = this.#latest.settings === this.#settings;
      message += isRough ? " The chart shown is rough." : " The chart shown is out of date.";
    }
    const button = element("button", "", "Try again");
    button.addEventListener("click", () => this.#restart(stage));
    this.#showState("stale", `${message} `, button);
    if (error.retryAfter) {
      // A crowd that was turned away together must not come back together.
      const delay = 1000 * error.retryAfter * (1 + Math.random());
      this.#requestTimer = setTimeout(() => this.#restart(stage), delay);
    }
  }

  #startLateTimer() {
    this.#lateTimer ??= setTimeout(() => this.#showLate(), LATE_MS);
  }

  #stopLateTimer() {
    clearTimeout(this.#lateTimer);
    this.#lateTimer = undefined;
    this.#isLate = false;
  }

  #repaint() {
    if (this.#latest && this.#toPaint.length === 0) {
      this.#toPaint = [this.#latest];
    }
    this.#animationFrame ||= requestAnimationFrame(() => this.#paint());
  }

  #paint() {
    // In a drag, look again in the very next frame: an answer may come at any moment before it.
    this.#animationFrame = this.#dragging ? requestAnimationFrame(() => this.#paint()) : 0;
    // Answers come in bursts. In a drag the last two take a frame each, which evens the motion.
    if (!this.#dragging) {
      this.#toPaint = this.#toPaint.slice(-1);
    }
    const reply = this.#toPaint.shift();
    if (!reply) {
      return;
    }
    const { answer } = reply;
    this.#showText(answer); // First, since the figure takes the height that is left.
    this.figure.show(answer.figure, { hold: this.#dragging });
    if (this.#state === "stale" || this.#isLate) {
      return;
    }
    const isCurrent = reply.settings === this.#settings;
    if (!answer.figure) {
      this.#showState("empty", answer.reading);
    } else if (answer.rough) {
      const progress = element("progress");
      progress.setAttribute("aria-label", "Filling in");
      const message = "A rough chart, from fewer and smaller samples. Filling in…";
      this.#showState("rough", message, progress);
    } else if (isCurrent) {
      this.#showState("current");
    } else {
      this.#showBehind();
    }
    if (isCurrent) {
      this.#inputs.answered?.(answer);
    }
  }

  /** @param {Answer} answer */
  #showText(answer) {
    const large = this.figure.options.large ?? false;
    if (answer !== this.#painted || large !== this.#paintedLarge) {
      const { above, below } = textOf(answer, large);
      this.#above.replaceChildren(...above);
      this.#below.replaceChildren(...below);
      this.#painted = answer;
      this.#paintedLarge = large;
    }
  }

  get #state() {
    return this.#root.dataset.state;
  }

  /**
   * @param {LiveState} state
   * @param {...(Node | string)} message
   */
  #showState(state, ...message) {
    if (state !== this.#state || message.length > 0) {
      this.#root.dataset.state = state;
      this.#status.replaceChildren(...message);
    }
  }

  /** @param {...(Node | string)} message */
  #showBehind(...message) {
    if (!this.#isLate) {
      this.#showState(this.#dragging ? "moving" : "waiting", ...message);
    }
  }

  /** A chart that is not the sliders' must never pass for theirs, even while one is held. */
  #showLate() {
    this.#lateTimer = undefined;
    if (this.#latest && this.#latest.settings !== this.#settings && this.#state !== "stale") {
      this.#isLate = true;
      this.#showState("waiting", "Waiting for the new chart. The one shown is out of date.");
    }
  }
}
