// The one Streamlit component. Streamlit calls it with new data; page.js does the work.
export default function ({ data, parentElement }) {
  // The page's own address, less its path, is the site's, under any base path or proxy.
  const root = `${location.pathname.replace(new RegExp(`/*(${data.path})?/*$`), "")}/`;
  const load = (name) => new Promise((onload, onerror) => {
    document.head.append(Object.assign(document.createElement("script"), { src: root + name, onload, onerror }));
  });
  window.mileLoads ??= new Map();
  const scripts = data.scripts.map((name) => mileLoads.get(name) ?? mileLoads.set(name, load(name)).get(name));
  parentElement.mileData = data;
  Promise.all(scripts).then(
    () => parentElement.isConnected && Mile.page.mount(parentElement, parentElement.mileData, root),
    () => (parentElement.textContent = "The chart could not be loaded. Reload the page."),
  );
  return () => window.Mile?.page.sweep();
}
