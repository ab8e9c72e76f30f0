// All that the page's scripts use of Streamlit's front end beyond its components API.
// tests/browser/test_internals.py has a test for each.
/* exported streamlit */

const nativePushState = history.pushState.bind(history);
const nativeReplaceState = history.replaceState.bind(history);

const streamlit = {
  /** Runs the page's script with the present address, as Streamlit does after Back or Forward. */
  rerun() {
    window.dispatchEvent(new PopStateEvent("popstate"));
  },

  /**
   * Streamlit writes the address after each run, from settings that may be out of date by then.
   * @param {(url: URL, addsStep: boolean) => void} write Called in place of each such write.
   */
  interceptAddressWrites(write) {
    history.pushState = (_state, _title, url) => write(new URL(url ?? "", location.href), true);
    history.replaceState = (_state, _title, url) => write(new URL(url ?? "", location.href), false);
  },

  /**
   * @param {URL} url
   * @param {boolean} addsStep Whether Back returns to the address before.
   */
  writeAddress(url, addsStep) {
    const write = addsStep ? nativePushState : nativeReplaceState;
    write({}, "", url);
  },

  /** A host that shows the app in an iframe, as Community Cloud does, keeps its own address. */
  sendAddressToHost() {
    if (window.parent !== window) {
      const message = { stCommVersion: 1, type: "SET_QUERY_PARAM", queryParams: location.search };
      window.parent.postMessage(message, "*");
    }
  },

  hasOpenPopover() {
    return document.querySelector("[data-testid=stPopoverBody]") !== null;
  },
};
