// Keeping the address in step with sliders that move without Streamlit.
//
// The script on the server runs only when the visitor reaches for another control, or when the
// text around the chart must change. A class could not afford a run for every move.
/* global streamlit */
/* exported PageAddress */

/** @typedef {SliderSpec & { usual: string | null }} PageSlider The address leaves `usual` out. */

/**
 * Equal for two spellings of one address.
 * @param {URL | Location} url
 */
function canonicalAddress({ pathname, search }) {
  return pathname + [...new URLSearchParams(search)].map(String).sort().join("&");
}

class PageAddress {
  /** @type {Map<string, { value: string, usual: string | null }>} Since the script last heard. */
  #unsentMoves = new Map();
  #movedOnPath = "";
  #isSliderHeld = false;
  /** After Back or Forward, a run that was under way would write the address that was left. */
  #hasJustNavigated = false;

  constructor() {
    streamlit.interceptAddressWrites((url, addsStep) => this.#write(url, addsStep));
    window.addEventListener("popstate", ({ isTrusted }) => {
      this.#unsentMoves.clear();
      this.#hasJustNavigated ||= isTrusted;
    });
    const noteAction = () => {
      this.#hasJustNavigated = false;
    };
    for (const type of ["pointerdown", "keydown", "click", "input", "drop"]) {
      window.addEventListener(type, noteAction, true);
    }
  }

  /** @returns {Settings} The sliders' values that the script has not heard of. */
  get unsentSettings() {
    if (this.#movedOnPath !== location.pathname) {
      return {};
    }
    return Object.fromEntries([...this.#unsentMoves].map(([name, { value }]) => [name, value]));
  }

  /**
   * Notes a move. The address waits for `release`.
   * @param {PageSlider} slider
   * @param {string} value
   */
  move({ name, usual }, value) {
    if (this.#movedOnPath !== location.pathname) {
      this.#unsentMoves.clear();
    }
    this.#movedOnPath = location.pathname;
    this.#isSliderHeld = true;
    this.#unsentMoves.set(name, { value, usual });
  }

  release() {
    if (this.#isSliderHeld) {
      this.#isSliderHeld = false;
      this.#write(new URL(location.href), true);
    }
  }

  /** Runs the script, if there is a move that it has not heard of. */
  sendMoves() {
    if (this.#unsentMoves.size > 0 && !this.#isSliderHeld) {
      streamlit.rerun();
    }
  }

  /**
   * Streamlit must neither undo a move, nor add a step for Back by spelling an address its own way.
   * @param {URL} url
   * @param {boolean} addsStep
   */
  #write(url, addsStep) {
    if (url.pathname !== this.#movedOnPath) {
      this.#unsentMoves.clear();
    }
    for (const [name, { value, usual }] of this.#unsentMoves) {
      if (value === usual) {
        url.searchParams.delete(name);
      } else {
        url.searchParams.set(name, value);
      }
    }
    if (!this.#isSliderHeld && !this.#hasJustNavigated) {
      streamlit.writeAddress(url, addsStep && canonicalAddress(url) !== canonicalAddress(location));
    }
    // Later than Streamlit's own message, which knows nothing of the moves.
    queueMicrotask(streamlit.sendAddressToHost);
  }
}
