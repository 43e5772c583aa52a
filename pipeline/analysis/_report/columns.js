"use strict";
// A problem's trials, as data.py writes them. Users' text enters the page only as text nodes.

const KINDS = [
  { name: "infeasible", color: "#b8b8b8" },
  { name: "feasible", color: "#1f77b4" },
  { name: "leading", color: "#d62728" },
  { name: "failed", color: "#e08000" },
];
const [INFEASIBLE, FEASIBLE, LEADING, FAILED] = KINDS.keys();

function element(name, properties, ...children) {
  const made = Object.assign(document.createElement(name), properties);
  made.append(...children);
  return made;
}

function menu(label, names, selected, onChange) {
  const select = element("select", {}, ...names.map((name) => element("option", {}, name)));
  select.selectedIndex = selected;
  select.addEventListener("change", () => onChange(select.selectedIndex));
  return element("label", {}, `${label} `, select);
}

function cellText(column, row) {
  const cell = column.cells[row];
  if (cell === null) return "";
  if (column.levels) return column.levels[cell];
  if (Number.isInteger(cell)) return Number.isSafeInteger(cell) ? `${cell}` : cell.toPrecision(5);
  if (Math.abs(cell) >= 1e5 && Math.abs(cell) < 1e9) return cell.toFixed(0);
  return `${Number(cell.toPrecision(5))}`;
}

function readTrials(script) {
  const trials = JSON.parse(script.textContent);
  trials.kinds = Uint8Array.from(trials.kinds, Number);
  trials.named = (name) => trials.columns.find((column) => column.name === name);
  return trials;
}
