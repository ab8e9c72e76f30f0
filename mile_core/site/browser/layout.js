// Fitting a figure to the screen. Each function changes the copy of a plotly figure that it is given.
// These files are plain scripts, so that a page opened from disk can use them.
(() => {
  const axisNames = (layout, letter) => Object.keys(layout).filter((key) => key.startsWith(`${letter}axis`));
  const onPaper = (note) => note.xref === "paper" && note.yref === "paper";

  // Larger type and thicker lines for a lecture hall, or smaller type for a phone.
  function scale(part, type, ink, parent = "") {
    if (Array.isArray(part)) return typeof part[0] === "object" && part.forEach((item) => scale(item, type, ink, parent));
    if (!part || typeof part !== "object") return;
    for (const [key, value] of Object.entries(part)) scale(value, type, ink, key);
    const [key, factor] = /font$/.test(parent) ? ["size", type]
      : { marker: ["size", Math.sqrt(ink)], line: ["width", ink] }[parent] ?? [];
    if (typeof part[key] === "number") part[key] *= factor;
    if (parent === "margin") for (const side in part) part[side] *= type;
  }

  // The panels of a row, from left to right. Axes with one domain share a panel.
  function panels(layout) {
    const found = new Map();
    for (const name of axisNames(layout, "x")) {
      const x = layout[name], y = layout[`yaxis${(x.anchor ?? "y").slice(1)}`];
      if (x.domain && y?.domain && !x.overlaying) found.set(x.domain[0], { x, y });
    }
    for (const [name, scene] of Object.entries(layout)) {
      if (name.startsWith("scene") && scene.domain?.x) found.set(scene.domain.x[0], { scene });
    }
    return [...found.entries()].sort(([a], [b]) => a - b).map(([, panel]) => {
      const [left, right] = panel.x?.domain ?? panel.scene.domain.x;
      const isTitle = (note) => onPaper(note) && note.yanchor === "bottom" && note.x >= left && note.x <= right;
      return { ...panel, title: layout.annotations?.find(isTitle) };
    });
  }

  // Leaves the panels' titles the pixels that they need, whatever the height; and on a narrow
  // screen puts the panels one under another.
  function arrange(layout, stacked, margins) {
    const row = panels(layout), count = stacked ? row.length : 1;
    if (new Set(row.map(({ y }) => String(y?.domain))).size > 1) return; // Not a plain row.
    const inner = layout.height - Math.max(margins, layout.margin.t + layout.margin.b), type = layout.font?.size ?? 14;
    const heading = row.some(({ title }) => title) ? (1.6 * type) / inner : 0;
    // An axis title that every panel repeats is kept under the last one only.
    const oneTitle = new Set(row.map(({ x }) => x?.title?.text)).size === 1;
    const gap = ((oneTitle ? 2.2 : 4.2) * type) / inner, share = (1 + gap) / count;
    row.forEach(({ x, y, scene, title }, index) => {
      const start = stacked ? 1 - index * share : 1;
      const span = [Math.max(0, start - share + gap), start - heading];
      if (title) Object.assign(title, { y: span[1] }, stacked && { x: 0.5, xanchor: "center" });
      if (scene) return void (scene.domain = { x: stacked ? [0, 1] : scene.domain.x, y: span });
      if (title || count > 1) y.domain = span;
      if (count === 1) return;
      x.domain = [0, 1];
      if (oneTitle && index < count - 1) x.title = { text: "" };
      if (y.matches) Object.assign(y, { showticklabels: true, title: row[0].y.title });
    });
  }

  // Plotly lets a title run off the edge.
  function wrapTitle(layout) {
    const { title, legend } = layout, size = title.font?.size ?? 18, lines = [""];
    for (const word of title.text.split(" ")) {
      const longer = `${lines.at(-1)} ${word}`.trim();
      if (longer.replace(/<.*?>/g, "").length * size * 0.53 > layout.width) lines.push(word);
      else lines[lines.length - 1] = longer;
    }
    if (lines.length === 1) return;
    title.text = lines.join("<br>");
    title.pad = { ...title.pad, t: (title.pad?.t ?? 0) + size };
    layout.margin.t += 1.3 * size * (lines.length - 1);
    // The legend's blank heading keeps the room for the title.
    if (legend?.title?.text?.trim() === "") legend.title.text = lines.map(() => "\u00a0").join("<br>");
  }

  // `margins` is how much plotly last took above and below the panels.
  function fit(figure, { width, height, large, margins }) {
    const { layout } = figure, narrow = width < 560;
    layout.margin = { l: 70, r: 20, t: 40, b: 50, ...layout.margin };
    if (narrow || large) scale(figure, ...(narrow ? [0.82, 0.8] : [1.3, 1.7]));
    if (narrow && layout.legend) Object.assign(layout.legend, { itemwidth: 30, x: -0.12, xanchor: "left" });
    for (const { colorbar } of narrow ? figure.data : []) {
      if (colorbar) Object.assign(colorbar, { thickness: 8, xpad: 2, title: { text: "" } });
    }
    const stacked = narrow && panels(layout).length > 1;
    Object.assign(layout, { width, height: Math.max(height, stacked ? 100 + 160 * panels(layout).length : 0) });
    wrapTitle(layout);
    arrange(layout, stacked, margins);
    // A 3-D box is sized by the plot's height, so on a narrow screen it would run off the sides.
    const box = layout.scene?.aspectratio, room = width / (2.15 * (layout.height - layout.margin.t));
    if (box && room < 1) Object.assign(box, { x: box.x * room, y: box.y * room, z: box.z * room ** 0.2 });
  }

  function* axesOf(layout) {
    for (const [name, part] of Object.entries(layout)) {
      if (/^[xy]axis/.test(name)) yield [name, part];
      if (name.startsWith("scene")) for (const each of "xyz") if (part?.[`${each}axis`]) yield [name + each, part[`${each}axis`]];
    }
  }

  // What `hold` needs of a layout that plotly has drawn, and so has given every range.
  const ranges = (layout) => new Map([...axesOf(layout)].map(([name, axis]) => [name, structuredClone(axis)]));

  // Keeps the axes as they were. Only when the curves have all but left one is it widened, and
  // then by enough to stay still again.
  function hold({ data, layout }, held) {
    for (const [name, axis] of axesOf(layout)) {
      const old = held.get(name), wanted = axis.range;
      if (!old?.range || (old.type === "log") !== (axis.type === "log") || old.type === "category") continue;
      const [low, high] = old.range;
      if (wanted && low < high) {
        const shared = Math.min(high, wanted[1]) - Math.max(low, wanted[0]), reach = wanted[1] - wanted[0];
        if (shared < 0.3 * Math.min(high - low, reach)) {
          const range = wanted[0] < low ? [wanted[0] - reach, high] : [low, wanted[1] + reach];
          held.set(name, { type: old.type, range });
        }
      }
      const { range, tickvals, ticktext, dtick } = held.get(name);
      Object.assign(axis, { range: [...range], tickvals, ticktext, dtick, autorange: false });
      if (wanted) stretchRules(data, name, wanted, range, axis.type === "log");
    }
  }

  // Keeps the panels where they are too, which spares plotly measuring every label.
  function keepMargins(layout, { l, r, t, b }) {
    layout.margin = { l, r, t, b, autoexpand: false };
    for (const [, axis] of axesOf(layout)) Object.assign(axis, { automargin: false, fixedrange: true });
    layout.hovermode = false;
  }

  // A line drawn from edge to edge of the figure's own axis should span the held one.
  function stretchRules(data, name, wanted, range, log) {
    const letter = name[0], value = (end) => (log ? 10 ** end : end);
    for (const trace of data) {
      const ends = trace[letter], isOnAxis = (trace[`${letter}axis`] ?? letter) === name.replace("axis", "");
      const spans = ends?.length === 2 && ends.every((end, i) => Math.abs(end - value(wanted[i])) <= 1e-9 * Math.abs(end));
      if (isOnAxis && spans) trace[letter] = range.map(value);
    }
  }

  Object.assign((window.Mile ??= {}), { layout: { fit, ranges, hold, keepMargins } });
})();
