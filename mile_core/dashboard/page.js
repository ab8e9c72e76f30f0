// Joins the sliders and the live chart to a Streamlit page.
//
// A slider moves without Streamlit: it asks the chart route, and writes the address. The script
// on the server is run only when the visitor reaches for another control, or when the text around
// the chart must change. A class could not afford a run for every move.
(() => {
  const { element, slider, figure, live } = window.Mile;
  const mounted = new Map(); // What each component's element holds.
  const answers = new Map(), MOST_ANSWERS = 100;
  let moves = new Map(), movedOn; // What the script has not heard of, and on which page.
  let chart, dragging = false, held = false;
  let travelled = false; // Back or Forward was the last thing that the visitor did.

  const unheard = () => Object.fromEntries(movedOn === location.pathname ? [...moves].map(([name, { text }]) => [name, text]) : []);

  function withMoves(address) {
    const url = new URL(address, location.href);
    if (url.pathname !== movedOn) moves.clear();
    for (const [name, { text, usual }] of moves) {
      if (text === usual) url.searchParams.delete(name);
      else url.searchParams.set(name, text);
    }
    return url;
  }

  // Streamlit must neither undo a move, nor add a step for Back by spelling an address its own way.
  const meaning = ({ pathname, search }) => pathname + [...new URLSearchParams(search)].map(String).sort().join("&");
  const [push, replace] = [history.pushState, history.replaceState].map((write) => write.bind(history));
  history.replaceState = (state, title, address) => replace(state, title, held || travelled ? null : withMoves(address ?? location.href));
  history.pushState = (state, title, address) => {
    const url = withMoves(address ?? location.href);
    if (!held && !travelled) (meaning(url) === meaning(location) ? replace : push)(state, title, url);
  };

  // Streamlit reads the address afresh after Back or Forward.
  const tellStreamlit = () => moves.size && !held && dispatchEvent(new PopStateEvent("popstate"));
  // A run that was under way would otherwise write the address that the visitor has just left.
  addEventListener("popstate", ({ isTrusted }) => (moves.clear(), (travelled ||= isTrusted)));
  for (const kind of ["pointerdown", "keydown", "click", "input", "drop"]) addEventListener(kind, () => (travelled = false), true);
  for (const kind of ["pointerdown", "focusin", "click"]) {
    document.addEventListener(kind, ({ target }) => {
      const isControl = target.closest?.("button, input, label, summary, [role=combobox]");
      if (isControl && !target.closest(".mile-slider, .mile-live")) tellStreamlit();
    }, true);
  }

  function refresh() {
    for (const part of mounted.values()) part.refresh?.();
  }

  function move({ name, usual }, text, drag) {
    if (movedOn !== location.pathname) moves.clear();
    [movedOn, dragging, held] = [location.pathname, drag, true];
    moves.set(name, { text, usual });
    refresh();
  }

  function release() {
    dragging = held = false;
    history.pushState({}, "", location.href);
    refresh();
    if (!chart || chart.data.eager || document.querySelector("[data-testid=stPopoverBody]")) tellStreamlit();
  }

  async function fetchAnswer(route, settings, { stage, signal }) {
    const address = `${route}?${new URLSearchParams(settings)}`;
    if (answers.has(address)) return answers.get(address);
    const failure = (message, retryAfter) => Object.assign(new Error(message), { retryAfter });
    let response, answer;
    try {
      response = await fetch(`${address}&stage=${stage}`, { signal });
      if (response.status !== 500) answer = await response.json();
    } catch {
      throw failure("The server cannot be reached.", 3);
    }
    if (response.status === 503) throw failure(answer.reading, Number(response.headers.get("Retry-After")));
    if (!response.ok && response.status !== 422) throw failure("The server could not draw this chart.");
    if (!answer.rough) answers.set(address, answer);
    if (answers.size > MOST_ANSWERS) answers.delete(answers.keys().next().value);
    return answer;
  }

  // Markdown's **bold** is all that a readout uses.
  function showReadout(text) {
    const parts = (text ?? "").split("**").map((part, index) => (index % 2 ? element("b", "", part) : part));
    for (const node of document.querySelectorAll(".mile-readout")) node.replaceChildren(...parts.map((p) => p.cloneNode?.(true) ?? p));
  }

  const KINDS = {
    sliders(parent, data) {
      const made = data.sliders.map((spec) => slider(spec, { move: (text, drag) => move(spec, text, drag), release }));
      const box = parent.appendChild(element("div", "mile-column", ...made, element("div", "mile-readout")));
      box.lastChild.hidden = !data.readout;
      return {
        refresh() {
          const values = { ...this.data.settings, ...unheard() };
          made.forEach((each, index) => each.show(values[data.sliders[index].name]));
        },
        update: () => chart && showReadout(chart.readout),
        remove: () => box.remove(),
      };
    },

    chart(parent, data, root) {
      const settings = () => ({ ...part.data.settings, ...unheard() });
      const part = (chart = { data });
      const view = live(parent, {
        source: (wanted, how) => fetchAnswer(`${root}chart/${data.page}`, wanted, how),
        settings: settings(),
        sliders: data.sliders,
        moved: (name, text, drag) => move(data.sliders.find((spec) => spec.name === name), text, drag),
        released: release,
        answered(answer) {
          if (answer.readout !== part.readout) showReadout((part.readout = answer.readout));
          if (answer.outline !== part.data.outline) tellStreamlit();
        },
        fill: true,
      });
      return Object.assign(part, {
        figure: view.figure,
        refresh: () => view.set(settings(), dragging),
        remove: () => (view.remove(), chart === part && (chart = null)),
      });
    },

    // A figure that came with the page, as an upload's does.
    figure(parent) {
      const view = figure(parent);
      let text, spec;
      return {
        figure: view,
        update() {
          if (text !== this.data.figure) spec = JSON.parse((text = this.data.figure));
          view.options.fill = this.data.fill;
          view.show(spec);
        },
        remove: view.remove,
      };
    },
  };

  function mount(parent, data, root) {
    sweep();
    const identity = JSON.stringify([data.kind, data.page, data.sliders]);
    let part = mounted.get(parent);
    if (part?.identity !== identity) {
      part?.remove();
      mounted.set(parent, (part = Object.assign(KINDS[data.kind](parent, data, root), { identity })));
    }
    part.data = data;
    if (part.figure) part.figure.options.large = data.large;
    part.update?.();
    part.refresh?.();
  }

  // Streamlit also cleans up after a call that was overtaken, so look at what has really gone.
  function sweep() {
    for (const [parent, part] of mounted) {
      if (!parent.isConnected) (part.remove(), mounted.delete(parent));
    }
    if (!document.querySelector(".mile-slider")) dragging = held = false;
  }

  document.addEventListener("click", ({ target }) => {
    if (target.closest(".st-key-save-svg button")) [...mounted.values()].find((part) => part.figure)?.figure.save();
  });

  // Browsers offer the clipboard only over HTTPS, which a lecturer's laptop does not serve.
  if (!navigator.clipboard) {
    const writeText = async (text) => {
      const supply = (event) => (event.clipboardData.setData("text/plain", text), event.preventDefault());
      document.addEventListener("copy", supply, { once: true });
      if (!document.execCommand("copy")) throw new Error("The browser refused to copy.");
    };
    Object.defineProperty(navigator, "clipboard", { value: { writeText } });
  }

  // A feature test in Streamlit's bundle turns off V8's fast `concat` for the whole page, and plotly
  // then spends a quarter of each redraw appending single items. This takes over that one case.
  const { concat } = Array.prototype;
  Array.prototype.concat = function (more) {
    const isPlain = (list) => Array.isArray(list) && list.constructor === Array;
    if (arguments.length !== 1 || !isPlain(this) || !isPlain(more) || more.length !== 1 || !(0 in more)) return concat.apply(this, arguments);
    const joined = this.slice();
    joined.push(more[0]);
    return joined;
  };

  window.Mile.page = { mount, sweep };
})();
