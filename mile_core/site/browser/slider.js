// A slider that reports while it is held, by mouse, touch or key.
(() => {
  let made = 0;

  function element(tag, className, ...children) {
    const node = Object.assign(document.createElement(tag), className && { className });
    node.append(...children);
    return node;
  }

  const numbers = new Intl.NumberFormat("en-US", { maximumFractionDigits: 12 }); // Slow to make.
  const pretty = (text) => numbers.format(Number(text)).replace("-", "−");

  // `stops` are values as an address spells them; `labels`, if given, name each stop.
  // `move(text, dragging)` is called at every new position, and `release(text)` on letting go.
  function slider({ label, help, stops, labels }, { move, release }) {
    const input = Object.assign(element("input"), { type: "range", min: 0, id: `mile-slider-${made++}` });
    const name = Object.assign(element("label", "", label), { htmlFor: input.id }), value = element("span", "mile-value");
    const root = element("div", "mile-slider", name, value, input);
    let shown = stops, painted, pointer = false, keys = 0, moved = false;
    if (help) {
      const tip = Object.assign(element("span", "mile-help", help), { id: `${input.id}-help`, role: "tooltip" });
      input.setAttribute("aria-describedby", tip.id);
      name.classList.add("mile-explained");
      root.append(tip);
    }

    function paint() {
      const text = (painted = shown[input.value]);
      value.textContent = labels?.[stops.indexOf(text)] ?? pretty(text);
      input.setAttribute("aria-valuetext", value.textContent);
      input.style.setProperty("--filled", `${(100 * input.value) / Math.max(1, input.max)}%`);
      return text;
    }

    function letGo() {
      const report = moved;
      [pointer, keys, moved] = [false, 0, false];
      if (report) release?.(shown[input.value]);
    }

    input.addEventListener("input", () => {
      moved = true;
      move(paint(), pointer || keys > 1); // One press of a key is a step, not a drag.
      if (!pointer && !keys) letGo(); // A screen reader's gesture.
    });
    input.addEventListener("pointerdown", () => (pointer = true));
    input.addEventListener("keydown", ({ key }) => (keys += /^(Arrow|Page|Home|End)/.test(key)));
    for (const end of ["pointerup", "touchend", "touchcancel", "keyup", "blur"]) input.addEventListener(end, letGo);
    input.addEventListener("change", () => keys || letGo());

    // A value between the stops becomes a stop. The hand has the last word.
    root.show = (text) => {
      if (moved || text === painted) return;
      shown = stops.includes(text) ? stops : [...stops, text].sort((a, b) => a - b);
      input.max = shown.length - 1;
      input.value = shown.indexOf(text);
      paint();
    };
    return root;
  }

  Object.assign((window.Mile ??= {}), { element, slider });
})();
