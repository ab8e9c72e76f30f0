// The one Streamlit component. It loads the page's scripts, and page.js does the work.

/** @param {string} url */
function loadScript(url) {
  return new Promise((resolve, reject) => {
    const script = document.createElement("script");
    script.src = url;
    script.addEventListener("load", resolve);
    script.addEventListener("error", reject);
    document.head.append(script);
  });
}

/**
 * @param {HTMLElement & { mileData?: ComponentData }} parent
 * @param {ComponentData} data
 */
async function show(parent, data) {
  window.mileLoads ??= new Map();
  const loads = window.mileLoads;
  const [ownScript] = data.scripts;
  // After an upgrade, the new script would draw a second chart beside the old one's.
  if (loads.size > 0 && !loads.has(ownScript)) {
    location.reload();
    return;
  }
  // The page's own address, less its path, is the site's, under any base path or proxy.
  const root = `${location.pathname.replace(new RegExp(`/*(${data.path})?/*$`), "")}/`;
  for (const path of data.scripts.filter((each) => !loads.has(each))) {
    loads.set(path, loadScript(root + path));
  }
  parent.mileData = data; // Newer data may come while the scripts load.
  try {
    await Promise.all(data.scripts.map((path) => loads.get(path)));
  } catch {
    parent.textContent = "The chart could not be loaded. Reload the page.";
    return;
  }
  if (parent.isConnected) {
    Mile.page.mount(parent, parent.mileData, root);
  }
}

/**
 * Streamlit calls this with each new `data`, and calls the result to clean up.
 * @param {{ data: ComponentData, parentElement: HTMLElement }} component
 */
export default function ({ data, parentElement }) {
  show(parentElement, data);
  return () => window.Mile?.page.sweep();
}
