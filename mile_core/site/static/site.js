// A page of the static site: the reveal, and a chart whose every position is a ready-made file.
// What the visitor has changed is kept after the # of the address.

/**
 * @typedef {SliderSpec & { codes: string[], start: string, options?: string[] }} GridControl
 * Each stop has a code in the charts' names. With `options`, it is a row of buttons.
 */

(() => {
  const { element } = Mile;

  /** @param {string} selector Of an element that this page is known to have. */
  const find = (selector) => /** @type {HTMLElement} */ (document.querySelector(selector));

  /** @type {{ folder: string, controls: GridControl[] }} */
  const { folder, controls } = JSON.parse(find("#grid").textContent ?? "");
  const question = document.getElementById("question");
  const presentBox = /** @type {HTMLInputElement} */ (find("#present input"));
  const plotlyLoaded = whenLoaded(find("#plotly"));
  /** @type {Map<string, string>} Answers by their names, in gzip and then base64. */
  const delivered = new Map();
  /** @type {LiveChart | undefined} */
  let chart;

  /** @param {HTMLElement} script */
  function whenLoaded(script) {
    return new Promise((resolve, reject) => {
      script.addEventListener("load", resolve);
      script.addEventListener("error", reject);
    });
  }

  /**
   * A page opened from disk may not fetch a file, but it may run one.
   * @param {Settings} settings
   * @returns {Promise<Answer>}
   */
  async function source(settings) {
    const codes = controls.map(({ name, stops, codes }) => codes[stops.indexOf(settings[name])]);
    const name = `${folder}/${["at", ...codes].join("-")}`;
    const script = element("script");
    try {
      if (!delivered.has(name)) {
        script.src = `../charts/${name}.js`;
        document.head.append(script);
        await whenLoaded(script);
      }
      await plotlyLoaded;
      const packed = atob(delivered.get(name) ?? "");
      const bytes = Uint8Array.from(packed, (letter) => letter.charCodeAt(0));
      const json = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
      return await new Response(json).json();
    } catch {
      throw new Error(
        "This chart could not be loaded. Check the connection, and that the site was copied whole.",
      );
    } finally {
      script.remove();
    }
  }

  function writeAddress() {
    const query = new URLSearchParams();
    for (const { name, start } of controls) {
      if (chart && chart.settings[name] !== start) {
        query.set(name, chart.settings[name]);
      }
    }
    if (question) {
      query.set("revealed", "true");
    }
    history.replaceState(null, "", `#${query}`);
  }

  /** @param {GridControl} control */
  function buttonRow({ name, label, stops, options = [] }) {
    const buttons = stops.map((value, index) => {
      const input = Object.assign(element("input"), { type: "radio", name, value });
      input.addEventListener("change", () => {
        chart?.set({ ...chart.settings, [name]: value });
        writeAddress();
      });
      return element("label", "", input, options[index]);
    });
    const row = element("div", "options", element("span", "", label), ...buttons);
    row.setAttribute("role", "radiogroup");
    row.setAttribute("aria-label", label);
    return row;
  }

  /** @param {Settings} settings */
  function createChart(settings) {
    const movable = controls.filter(({ stops }) => stops.length > 1);
    const rows = movable.filter(({ options }) => options).map(buttonRow);
    find("#chart").append(element("div", "option-rows", ...rows));
    return Mile.live(find("#chart"), {
      source,
      settings,
      sliders: movable.filter(({ options }) => !options),
      released: writeAddress,
      fill: true,
      large: presentBox.checked,
    });
  }

  function followAddress() {
    const query = new URLSearchParams(location.hash.slice(1));
    if (question) {
      const isRevealed = query.get("revealed") === "true";
      question.hidden = isRevealed;
      find("#answer").hidden = !isRevealed;
      if (!isRevealed) {
        return;
      }
    }
    /** @type {Settings} */
    const settings = {};
    for (const { name, stops, start } of controls) {
      settings[name] = stops.find((stop) => stop === query.get(name)) ?? start;
    }
    chart ??= createChart(settings);
    chart.set(settings);
    for (const input of find(".option-rows").querySelectorAll("input")) {
      input.checked = settings[input.name] === input.value;
    }
  }

  /** @param {HTMLInputElement} guess */
  function markGuess(guess) {
    const answer = find(".answer");
    let verdict = element("b", "", "You were right:");
    if (guess.value !== answer.dataset.right) {
      const choice = guess.nextElementSibling?.cloneNode(true) ?? "";
      verdict = element("span", "", "You said: ", choice, " ", element("b", "", "The answer:"));
    }
    answer.firstChild?.replaceWith(verdict);
  }

  function reveal() {
    const guess = document.querySelector(".choices :checked");
    if (guess instanceof HTMLInputElement) {
      markGuess(guess);
    }
    location.hash = "revealed=true"; // So that Back returns to the question.
    followAddress();
    find("#answer h1").focus();
    scrollTo(0, 0);
  }

  /** Presenter mode lasts from page to page, where the browser lets a site remember anything. */
  function storageIfAllowed() {
    try {
      return sessionStorage;
    } catch {
      return null;
    }
  }

  Mile.deliver = (name, packed) => {
    delivered.set(name, packed);
  };
  presentBox.checked = storageIfAllowed()?.getItem("milePresent") === "true";
  presentBox.addEventListener("change", () => {
    if (chart) {
      chart.figure.options.large = presentBox.checked;
      chart.set(chart.settings);
    }
    storageIfAllowed()?.setItem("milePresent", String(presentBox.checked));
  });
  document.getElementById("reveal")?.addEventListener("click", reveal);
  window.addEventListener("hashchange", followAddress);
  followAddress();
})();
