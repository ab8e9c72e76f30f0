// A page of the static site: the reveal, and a chart whose every position is a ready-made file.
// What the visitor has changed is kept after the # of the address.
(() => {
  const { element, live } = window.Mile, find = (selector) => document.querySelector(selector);
  const { folder, controls } = JSON.parse(find("#grid").textContent);
  const movable = controls.filter(({ stops }) => stops.length > 1), question = find("#question");
  const loaded = (script) => new Promise((onload, onerror) => Object.assign(script, { onload, onerror }));
  const plotly = loaded(find("#plotly")), delivered = new Map();
  let chart;

  window.Mile.deliver = (name, packed) => delivered.set(name, packed);

  // A page opened from disk may not fetch a file, but it may run one.
  async function source(settings) {
    const codes = controls.map(({ name, stops, codes }) => codes[stops.indexOf(settings[name])]);
    const name = `${folder}/${["at", ...codes].join("-")}`, script = element("script");
    try {
      if (!delivered.has(name)) await loaded(document.head.appendChild(Object.assign(script, { src: `../charts/${name}.js` })));
      await plotly;
      const bytes = Uint8Array.from(atob(delivered.get(name)), (letter) => letter.charCodeAt(0));
      return await new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
    } catch {
      throw new Error("This chart could not be loaded. Check the connection, and that the site was copied whole.");
    } finally {
      script.remove();
    }
  }

  function remember() {
    const changed = controls.filter(({ name, start }) => chart.settings[name] !== start);
    const query = new URLSearchParams(changed.map(({ name }) => [name, chart.settings[name]]));
    if (question) query.set("revealed", "true");
    history.replaceState(null, "", `#${query}`);
  }

  function buttons({ name, label, stops, options }) {
    const group = element("div", "options", element("span", "", label), ...stops.map((value, index) => {
      const input = Object.assign(element("input"), { type: "radio", name, value });
      input.onchange = () => (chart.set({ ...chart.settings, [name]: value }), remember());
      return element("label", "", input, options[index]);
    }));
    return Object.assign(group, { role: "radiogroup", ariaLabel: label });
  }

  function followAddress() {
    const query = new URLSearchParams(location.hash.slice(1)), place = find("#chart");
    if (question) {
      question.hidden = query.get("revealed") === "true";
      find("#answer").hidden = !question.hidden;
      if (!question.hidden) return;
    }
    const allowed = ({ name, stops, start }) => [name, stops.includes(query.get(name)) ? query.get(name) : start];
    const settings = Object.fromEntries(controls.map(allowed));
    if (chart) chart.set(settings);
    else {
      place.append(element("div", "option-rows", ...movable.filter(({ options }) => options).map(buttons)));
      const sliders = movable.filter(({ options }) => !options);
      chart = live(place, { source, settings, sliders, released: remember, fill: true, large: present.checked });
    }
    for (const input of place.querySelectorAll(".options input")) input.checked = settings[input.name] === input.value;
  }

  function reveal() {
    const guess = find(".choices :checked"), answer = find(".answer");
    if (guess) {
      const said = ["You said: ", guess.nextElementSibling.cloneNode(true), " ", element("b", "", "The answer:")];
      answer.firstChild.replaceWith(guess.value === answer.dataset.right ? element("b", "", "You were right:") : element("span", "", ...said));
    }
    location.hash = "revealed=true"; // So that Back returns to the question.
    followAddress();
    find("#answer h1").focus();
    scrollTo(0, 0);
  }

  // Presenter mode lasts from page to page, where the browser lets a site remember anything.
  const present = find("#present input"), quietly = (action) => { try { return action(); } catch {} };
  present.checked = quietly(() => sessionStorage.milePresent) === "true";
  present.onchange = () => {
    quietly(() => (sessionStorage.milePresent = present.checked));
    if (chart) (chart.figure.options.large = present.checked), chart.figure.draw();
  };
  find("#reveal")?.addEventListener("click", reveal);
  addEventListener("hashchange", followAddress);
  followAddress();
})();
