// Fills the places that the page has left for plots and tables.

const tip = document.body.appendChild(element("div", { id: "tip", hidden: true }));

for (const script of document.querySelectorAll("section > script")) {
  const trials = readTrials(script);
  const within = (selector) => script.parentElement.querySelectorAll(selector);
  for (const place of within("[data-table]")) new Table(place, trials);
  for (const canvas of within("[data-plot]")) {
    new Plot(canvas, trials, trials.plots[canvas.dataset.plot]);
  }
  for (const place of within("[data-explorer]")) addExplorer(place, trials);
}
