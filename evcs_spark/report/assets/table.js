// The station table: sorted by any column, searched by name, and drawn a thousand rows at a time.

const ROWS_AT_A_TIME = 1000;

class StationTable {
  constructor(section, columns, stations, onPick) {
    Object.assign(this, { section, columns, onPick, stations: [...stations], limit: ROWS_AT_A_TIME });
    this.search = section.querySelector("input");
    this.more = section.querySelector(".more");
    this.headers = [...section.querySelectorAll("thead th")];
    this.headers.forEach((header, index) => header.addEventListener("click", () => this.sortBy(index)));
    this.search.addEventListener("input", () => this.draw());
    this.more.addEventListener("click", () => {
      this.limit += ROWS_AT_A_TIME;
      this.draw();
    });
    this.sortBy(Math.max(0, columns.findIndex(({ key }) => key === "arrivals_served")), -1);
  }

  sortBy(index, sign = this.headers[index].getAttribute("aria-sort") === "ascending" ? -1 : 1) {
    const { key, digits } = this.columns[index];
    const compare = digits === null ? new Intl.Collator("en", { numeric: true }).compare : (a, b) => a - b;
    this.stations.sort((a, b) => (a[key] === null) - (b[key] === null) || sign * compare(a[key], b[key]));
    this.headers.forEach((header) => header.removeAttribute("aria-sort"));
    this.headers[index].setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    this.draw();
  }

  draw() {
    const wanted = this.search.value.trim().toLowerCase();
    const found = this.stations.filter((station) => station.name.toLowerCase().includes(wanted));
    const rows = found.slice(0, this.limit).map((station) => this.row(station));
    this.section.querySelector("tbody").replaceChildren(...rows);
    this.section.querySelector(".count").textContent =
      `Showing ${formatNumber(rows.length)} of ${formatNumber(this.stations.length)}.`;
    this.more.hidden = found.length <= this.limit;
  }

  row(station) {
    const row = document.createElement("tr");
    const name = element("button", station.name, "link");
    name.addEventListener("click", () => this.onPick(station));
    row.insertCell().append(name);
    for (const column of this.columns.slice(1)) {
      row.append(element("td", cellText(station[column.key], column), column.digits === null ? "text" : ""));
    }
    return row;
  }
}
