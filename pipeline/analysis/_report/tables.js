// Tables that sort all the trials and show a page of them.

const PAGE = 20;
const FILTERS = {
  all: [INFEASIBLE, FEASIBLE, LEADING, FAILED],
  feasible: [FEASIBLE, LEADING],
  infeasible: [INFEASIBLE],
  failed: [FAILED],
};

class Table {
  constructor(place, trials) {
    const ofFront = place.dataset.table === "front";
    this.trials = trials;
    this.kinds = ofFront ? [LEADING] : FILTERS.all;
    this.headings = trials.columns.map((column, index) => {
      const button = element("button", { onclick: () => this.sortBy(index) }, column.name);
      return element("th", {}, button);
    });
    this.body = element("tbody", {});
    this.count = element("span", {});
    this.previous = element("button", { onclick: () => this.show(this.start - PAGE) }, "Previous");
    this.next = element("button", { onclick: () => this.show(this.start + PAGE) }, "Next");
    const filter = menu("Show", Object.keys(FILTERS), 0, (index) => {
      this.kinds = Object.values(FILTERS)[index];
      this.arrange();
    });
    const head = element("thead", {}, element("tr", {}, ...this.headings));
    const controls = [...(ofFront ? [] : [filter]), this.previous, this.next, this.count];
    place.append(
      element("div", { className: "controls" }, ...controls),
      element("div", { className: "wide" }, element("table", {}, head, this.body)),
    );
    this.sortBy(ofFront ? 1 : 0);
  }

  /** An objective sorts best first. Sorting by the same column again turns the order round. */
  sortBy(index) {
    const column = this.trials.columns[index];
    this.direction = column === this.column ? -this.direction : column.sign > 0 ? -1 : 1;
    this.column = column;
    for (const heading of this.headings) heading.removeAttribute("aria-sort");
    this.headings[index].setAttribute("aria-sort", this.direction > 0 ? "ascending" : "descending");
    this.arrange();
  }

  arrange() {
    const { cells } = this.column;
    const rows = [...cells.keys()].filter((row) => this.kinds.includes(this.trials.kinds[row]));
    const filled = rows.filter((row) => cells[row] !== null);
    filled.sort((a, b) => this.direction * (cells[a] - cells[b]));
    this.rows = filled.concat(rows.filter((row) => cells[row] === null));
    this.show(0);
  }

  show(start) {
    const rows = this.rows.slice(start, start + PAGE);
    this.start = start;
    this.body.replaceChildren(...rows.map((row) => this.line(row)));
    const [first, last, all] = [start + 1, start + rows.length, this.rows.length].map((number) =>
      number.toLocaleString("en"),
    );
    this.count.textContent = rows.length ? `${first} to ${last} of ${all}` : "None";
    this.previous.disabled = start === 0;
    this.next.disabled = start + PAGE >= this.rows.length;
  }

  line(row) {
    const texts = this.trials.columns.map((column) => cellText(column, row));
    const cells = texts.map((text) => element("td", text.length > 30 ? { title: text } : {}, text));
    const line = element("tr", { className: KINDS[this.trials.kinds[row]].name }, ...cells);
    line.classList.toggle("compromise", row === this.trials.compromise);
    return line;
  }
}
