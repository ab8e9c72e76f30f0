// Drawing a plotly figure in place: in the page's colours, at the screen's size, with Play.
(() => {
  const { element, slider, layout: shapes } = window.Mile;
  const CONFIG = {
    displaylogo: false,
    modeBarButtons: [["toImage", "resetViews"]],
    toImageButtonOptions: { format: "svg", filename: "mile" },
  };
  const isRecord = (value) => value?.constructor === Object;
  const animates = (control) => (control.buttons ?? control.steps).every(({ method }) => method === "animate");

  function merge(target, changes) {
    for (const [key, value] of Object.entries(changes ?? {})) {
      if (isRecord(value) && isRecord(target[key])) merge(target[key], value);
      else target[key] = structuredClone(value);
    }
  }

  // A copy of the figure as one of its frames shows it, without plotly's own animation controls.
  function still(figure, frame) {
    const { updatemenus = [], sliders = [], ...rest } = figure.layout;
    const others = { updatemenus: updatemenus.filter((c) => !animates(c)), sliders: sliders.filter((c) => !animates(c)) };
    const copy = structuredClone({ data: figure.data, layout: { ...rest, ...others } });
    frame?.data?.forEach((changes, index) => merge(copy.data[frame.traces?.[index] ?? index], changes));
    merge(copy.layout, frame?.layout);
    return copy;
  }

  function themeOf(node) {
    const { color, fontFamily } = getComputedStyle(node), clear = "rgba(0,0,0,0)";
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

  // The rest of the first screen, less room for a reading, or in a hall only for what Play takes
  // `below`. But the data get their share of the screen, beside the `trim` of titles and axes,
  // even where the chart starts far down.
  function screenHeight(node, large, trim, below) {
    let top = node.getBoundingClientRect().top;
    for (let parent = node; (parent = parent.parentElement); ) top += parent.scrollTop;
    const screen = document.documentElement.clientHeight, width = node.clientWidth;
    if (width < 560) return Math.round(Math.max(320, Math.min(screen - top - 36, 1.5 * width)));
    // Two thirds for a hall, though not at the price of the bottom axis.
    const least = Math.ceil(Math.max(screen / 2 + trim, large ? Math.min((2 / 3) * screen + trim, screen - top) : 0));
    return Math.max(least, Math.round(Math.min(screen - top - (large ? below : 88), (large ? 0.7 : 0.62) * width)));
  }

  // Play and a scrubber. Every frame is drawn whole, so any kind of trace may move.
  function player(show) {
    const button = element("button"), root = element("div", "mile-player", button);
    let scrubber, names, timer, at, pace;
    const go = (index) => (scrubber.show(String((at = index))), show(index));
    function pause() {
      timer = clearTimeout(timer);
      button.textContent = "▶ Play";
    }
    function play() {
      button.textContent = "Pause";
      timer = setTimeout(play, pace);
      go((at + 1) % root.frames);
      if (at === root.frames - 1) pause();
    }
    button.addEventListener("click", () => (timer ? pause() : play()));

    root.load = (figure) => {
      const frames = figure?.frames ?? [], scale = figure?.layout.sliders?.find(animates);
      pause();
      Object.assign(root, { frames: frames.length, hidden: !frames.length });
      if (root.hidden) return;
      const labels = frames.map((frame, index) => scale?.steps[index]?.label ?? frame.name);
      pace = figure.layout.updatemenus?.find(animates)?.buttons[0].args[1]?.frame?.duration ?? 400;
      if (names !== (names = String(labels))) {
        scrubber?.remove();
        const stops = labels.map((_, index) => String(index));
        scrubber = slider({ label: "Frame", stops, labels }, { move: (text) => (pause(), show((at = Number(text)))) });
        root.append(scrubber);
      }
      scrubber.show(String((at = scale?.active ?? frames.length - 1)));
    };
    root.load();
    return root;
  }

  // Options, which may be changed later through `.options`: `large` for a lecture hall, and
  // `fill` to take the height from the screen and not from the figure.
  function figure(parent, options = {}) {
    const plot = element("div", "mile-plot"), controls = player((index) => ((frame = index), draw()));
    const root = element("div", "mile-figure", plot, controls);
    let shown, frame, held, place, trim = 0, margins = 0, drawn = [];
    plot.setAttribute("role", "figure");
    parent.append(root);

    function draw() {
      if (!shown) return;
      // Measuring makes the browser lay the page out, which a drag can do without.
      const { large, fill } = options;
      if (!held) {
        const height = fill ? screenHeight(plot, large, trim, root.offsetHeight - plot.offsetHeight) : shown.layout.height ?? 420;
        place = { width: plot.clientWidth, height, theme: themeOf(plot) };
      }
      const { width, height, theme } = place;
      if (!width) return;
      const wanted = [shown, frame, held, JSON.stringify([width, height, large, margins, theme])];
      if (wanted.every((part, index) => part === drawn[index])) return;
      drawn = wanted;
      const copy = still(shown, shown.frames?.[frame]), { data, layout } = copy;
      plot.setAttribute("aria-label", layout.title.text.replace(/<.*?>/g, ""));
      if (held) shapes.hold(copy, held);
      shapes.fit(copy, { width, height, large, margins });
      if (held) shapes.keepMargins(layout, plot._fullLayout._size);
      layout.template = { layout: theme };
      // A camera and a legend's clicks last while the chart shows the same things.
      const names = data.map(({ name }) => name).join();
      for (const key in layout) if (key.startsWith("scene")) layout[key].uirevision = names;
      layout.legend = { ...layout.legend, uirevision: names };
      plot.style.height = `${layout.height}px`;
      Plotly.react(plot, { data, layout, config: CONFIG });
      // Only plotly knows how many rows the legend took.
      const { yaxis, _size: inner } = plot._fullLayout, [low, high] = yaxis?.domain ?? [0, 1];
      const taken = Math.ceil(layout.height - (high - low > 0.7 ? high - low : 1) * inner.h);
      if (fill && taken < 260) trim = Math.max(trim, taken);
      if (high - low < 0.7 && inner.t + inner.b > margins + 10) margins = inner.t + inner.b;
      draw();
    }

    const redraw = () => requestAnimationFrame(draw), scheme = matchMedia("(prefers-color-scheme: dark)");
    const watcher = new ResizeObserver(redraw), listening = new AbortController();
    watcher.observe(root);
    for (const [source, event] of [[scheme, "change"], [window, "resize"]]) source.addEventListener(event, redraw, listening);

    return {
      options,
      draw,
      // With `hold`, the axes stay as they were before the first such call. No figure clears it.
      show(next, { hold = false } = {}) {
        held = hold && plot.layout ? held ?? shapes.ranges(plot.layout) : undefined;
        if (next !== shown) {
          if (!hold && next?.data.length !== shown?.data.length) trim = margins = 0;
          [shown, frame] = [next, undefined];
          controls.load(next);
        }
        plot.style.visibility = shown ? "" : "hidden";
        draw();
      },
      // Without the theme or the screen's shape, so that it suits a slide or a page.
      save: () => Plotly.downloadImage(still(shown, shown.frames?.[frame]), { ...CONFIG.toImageButtonOptions, width: 960, height: 480 }),
      remove() {
        shown = null;
        controls.load(null);
        watcher.disconnect();
        listening.abort();
        Plotly.purge(plot);
        root.remove();
      },
    };
  }

  Object.assign(window.Mile, { figure });
})();
