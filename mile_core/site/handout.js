// A handout's charts, each from the JSON that follows it, and the button that opens every answer.

for (const chart of document.querySelectorAll(".chart")) {
  Mile.figure(chart).show(JSON.parse(chart.nextElementSibling?.textContent ?? "null"));
}

document.getElementById("reveal-all")?.addEventListener("click", () => {
  for (const answer of document.querySelectorAll(".reveal")) {
    answer.setAttribute("open", "");
  }
});
