// What Streamlit cannot do from Python: save a chart as SVG, and reach Play from the keyboard.
if (!window.mileReady) {
  window.mileReady = true;

  document.addEventListener("click", (event) => {
    const chart = document.querySelector(".js-plotly-plot");
    if (!chart || !event.target.closest(".st-key-save-svg button")) return;
    // Without the theme and the animation controls, so that it suits a slide or a page.
    const { template, sliders, updatemenus, paper_bgcolor, plot_bgcolor, ...layout } = chart.layout;
    window.Plotly.downloadImage(
      { data: chart.data, layout },
      { format: "svg", filename: "mile", width: 960, height: 480 },
    );
  });

  document.addEventListener("keydown", (event) => {
    if (event.key === "Tab") {
      for (const button of document.querySelectorAll(".updatemenu-button")) {
        button.setAttribute("tabindex", "0");
        button.setAttribute("role", "button");
      }
    } else if (["Enter", " "].includes(event.key) && event.target.matches(".updatemenu-button")) {
      event.preventDefault();
      event.target.dispatchEvent(new MouseEvent("click", { bubbles: true }));
    }
  }, true);
}
