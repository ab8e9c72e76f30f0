// Play and a scrubber, in place of plotly's. Every frame is drawn whole, so any trace may move.
/* global element, slider */
/* exported Player, stillOf */

/**
 * Whether one of plotly's own menus or sliders only steps through the frames.
 * @param {Attributes} control
 */
function isAnimationControl(control) {
  /** @type {Attributes[]} */
  const actions = control.buttons ?? control.steps;
  return actions.every(({ method }) => method === "animate");
}

/**
 * @param {Attributes} target
 * @param {Attributes} [changes]
 */
function mergeInto(target, changes) {
  for (const [key, value] of Object.entries(changes ?? {})) {
    if (value?.constructor === Object && target[key]?.constructor === Object) {
      mergeInto(target[key], value);
    } else {
      target[key] = structuredClone(value);
    }
  }
}

/**
 * A copy of the figure as one of its frames shows it, without plotly's animation controls.
 * @param {PlotlyFigure} figure
 * @param {number | null} frameIndex With null, the figure as it came.
 * @returns {PlotlyFigure}
 */
function stillOf(figure, frameIndex) {
  const layout = { ...figure.layout };
  for (const name of ["updatemenus", "sliders"]) {
    /** @type {Attributes[]} */
    const controls = layout[name] ?? [];
    layout[name] = controls.filter((control) => !isAnimationControl(control));
  }
  const still = structuredClone({ data: figure.data, layout });
  const frame = frameIndex === null ? undefined : figure.frames?.[frameIndex];
  for (const [index, changes] of (frame?.data ?? []).entries()) {
    mergeInto(still.data[frame?.traces?.[index] ?? index], changes);
  }
  mergeInto(still.layout, frame?.layout);
  return still;
}

class Player {
  #button = element("button");
  root = element("div", "mile-player", this.#button);
  #showFrame;
  /** @type {SliderElement | undefined} */
  #scrubber;
  /** @type {string[]} */
  #labels = [];
  #frameIndex = 0;
  #frameMs = 0;
  /** @type {number | undefined} Set while it plays. */
  #timer;

  /** @param {(frameIndex: number) => void} showFrame */
  constructor(showFrame) {
    this.#showFrame = showFrame;
    this.#button.addEventListener("click", () => (this.#timer ? this.#pause() : this.#play()));
    this.load(null);
  }

  /**
   * Stops, and offers this figure's frames. Without any, the player is hidden.
   * @param {PlotlyFigure | null} figure
   */
  load(figure) {
    this.#pause();
    this.root.hidden = !figure?.frames?.length;
    if (!figure?.frames?.length) {
      return;
    }
    const scale = figure.layout.sliders?.find(isAnimationControl);
    const menu = figure.layout.updatemenus?.find(isAnimationControl);
    const labels = figure.frames.map((frame, index) => scale?.steps[index]?.label ?? frame.name);
    if (!this.#scrubber || String(labels) !== String(this.#labels)) {
      this.#replaceScrubber(labels);
    }
    this.#frameMs = menu?.buttons[0].args[1]?.frame?.duration ?? 400;
    this.#frameIndex = scale?.active ?? labels.length - 1;
    this.#scrubber?.show(String(this.#frameIndex));
  }

  /** @param {string[]} labels */
  #replaceScrubber(labels) {
    const stops = labels.map((_, index) => String(index));
    /** @param {string} stop */
    const move = (stop) => {
      this.#pause();
      this.#goTo(Number(stop));
    };
    this.#labels = labels;
    this.#scrubber?.remove();
    this.#scrubber = slider({ label: "Frame", stops, labels }, { move });
    this.root.append(this.#scrubber);
  }

  /** @param {number} frameIndex */
  #goTo(frameIndex) {
    this.#frameIndex = frameIndex;
    this.#scrubber?.show(String(frameIndex));
    this.#showFrame(frameIndex);
  }

  #play() {
    this.#button.textContent = "Pause";
    this.#timer = setTimeout(() => this.#play(), this.#frameMs);
    this.#goTo((this.#frameIndex + 1) % this.#labels.length);
    if (this.#frameIndex === this.#labels.length - 1) {
      this.#pause();
    }
  }

  #pause() {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#button.textContent = "▶ Play";
  }
}
