// A slider that reports while it is held, by mouse, touch or key.
/* exported element, slider */

/**
 * @typedef {object} SliderSpec
 * @property {string} name The setting that it moves.
 * @property {string} label
 * @property {string | null} [help]
 * @property {string[]} stops Its values, as an address spells them.
 * @property {string[]} [labels] What to show for each stop, in place of its value.
 */

/**
 * @typedef {object} SliderHandlers
 * @property {(value: string, dragging: boolean) => void} move Called at every new position.
 * @property {(value: string) => void} [release] Called on letting go after a move.
 */

/** @typedef {HTMLDivElement & { show(value: string): void }} SliderElement */

const NUMBER_FORMAT = new Intl.NumberFormat("en-US", { maximumFractionDigits: 12 }); // Slow to make.
let slidersMade = 0;

/**
 * A new element. Children that are strings become text, never markup.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string} [className]
 * @param {...(Node | string)} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) {
    node.className = className;
  }
  node.append(...children);
  return node;
}

/**
 * A labelled slider. Its `show(value)` moves it without calling the handlers.
 * @param {Omit<SliderSpec, "name">} spec
 * @param {SliderHandlers} handlers
 * @returns {SliderElement}
 */
function slider({ label, help, stops, labels }, { move, release }) {
  slidersMade += 1;
  const input = element("input");
  input.type = "range";
  input.min = "0";
  input.id = `mile-slider-${slidersMade}`;
  const caption = element("label", "", label);
  caption.htmlFor = input.id;
  const readout = element("span", "mile-value");
  const root = element("div", "mile-slider", caption, readout, input);
  if (help) {
    const tip = element("span", "mile-help", help);
    tip.id = `${input.id}-help`;
    tip.setAttribute("role", "tooltip");
    input.setAttribute("aria-describedby", tip.id);
    caption.classList.add("mile-explained");
    root.append(tip);
  }

  const gesture = { pointerDown: false, keyPresses: 0, hasMoved: false };
  let positions = stops;
  let shownValue = "";

  function paint() {
    shownValue = positions[input.valueAsNumber];
    const text =
      labels?.[stops.indexOf(shownValue)] ??
      NUMBER_FORMAT.format(Number(shownValue)).replace("-", "−");
    readout.textContent = text;
    input.setAttribute("aria-valuetext", text);
    const share = input.valueAsNumber / Math.max(1, positions.length - 1);
    input.style.setProperty("--filled", `${100 * share}%`);
  }

  function endGesture() {
    const { hasMoved } = gesture;
    Object.assign(gesture, { pointerDown: false, keyPresses: 0, hasMoved: false });
    if (hasMoved) {
      release?.(shownValue);
    }
  }

  /**
   * A value between the stops becomes a stop. Ignored while the visitor is moving the slider.
   * @param {string} value
   */
  function show(value) {
    if (gesture.hasMoved || value === shownValue) {
      return;
    }
    positions = stops;
    if (!stops.includes(value)) {
      positions = [...stops, value].sort((a, b) => Number(a) - Number(b));
    }
    input.max = String(positions.length - 1);
    input.value = String(positions.indexOf(value));
    paint();
  }

  input.addEventListener("input", () => {
    gesture.hasMoved = true;
    paint();
    // One press of a key is a step, not a drag.
    move(shownValue, gesture.pointerDown || gesture.keyPresses > 1);
    if (!gesture.pointerDown && gesture.keyPresses === 0) {
      endGesture(); // A screen reader moves it with neither.
    }
  });
  input.addEventListener("pointerdown", () => {
    gesture.pointerDown = true;
  });
  input.addEventListener("keydown", ({ key }) => {
    if (/^(Arrow|Page|Home|End)/.test(key)) {
      gesture.keyPresses += 1;
    }
  });
  input.addEventListener("change", () => {
    if (gesture.keyPresses === 0) {
      endGesture();
    }
  });
  for (const type of ["pointerup", "touchend", "touchcancel", "keyup", "blur"]) {
    input.addEventListener(type, endGesture);
  }
  return Object.assign(root, { show });
}
