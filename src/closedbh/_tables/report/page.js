// Tie the controls to the figure and the list.

const ROWS_AT_FIRST = 100; // A table with no more tests than this shows them all.
const MORE_ROWS = 500;
const MOST_PANELS = 24;

const element = (id) => document.getElementById(id);

// Return what can be picked: everything, each table that has several families, and each family.
function picksOf(data) {
  const { title, contrast } = data.families;
  const families = title.map((_, family) => family);
  const picks = new Map([["all", { title: "All", families, contrasts: data.contrasts.map((_, i) => i) }]]);
  const tables = new Set(data.contrasts.map((each) => each.table));
  Array.from(tables.size > 1 ? tables : []).forEach((table, number) => {
    const own = families.filter((family) => data.contrasts[contrast[family]].table === table);
    const contrasts = own.map((family) => contrast[family]);
    if (own.length > 1) picks.set(`table-${number}`, { title: table, families: own, contrasts });
  });
  for (const family of families.length > 1 ? families : []) {
    // A row without a test has no family, but it belongs to a contrast that has just one.
    const own = contrast[family];
    const isAlone = contrast[family - 1] !== own && contrast[family + 1] !== own;
    picks.set(`family-${family}`, { title: title[family], families: [family], contrasts: isAlone ? [own] : [] });
  }
  return picks;
}

class Explorer {
  constructor(data) {
    this.data = data;
    this.picks = picksOf(data);
    this.order = null;
    this.marked = new Set();
  }

  // Show the pick that the address names. So the Back button returns to an earlier one.
  pickFromAddress() {
    const key = history.state?.pick ?? location.hash.slice(1);
    if (this.pick && !this.picks.has(key) && key !== "") {
      history.replaceState({ pick: this.key }, ""); // A link to a section keeps the pick.
      return;
    }
    this.key = this.picks.has(key) ? key : "all";
    this.pick = this.picks.get(this.key);
    if (element("family")) element("family").value = this.key;
    const { family, contrast } = this.data.tests;
    const families = new Set(this.pick.families);
    const contrasts = new Set(this.pick.contrasts);
    this.picked = [];
    for (let test = 0; test < this.data.nTests; test++) {
      if (families.has(family[test]) || contrasts.has(contrast[test])) this.picked.push(test);
    }
    this.showCounts();
    this.find();
  }

  choose(key) {
    history.pushState({ pick: key }, "", `#${key}`);
    this.pickFromAddress();
  }

  total(field) {
    return thousands(this.pick.families.reduce((sum, family) => sum + this.data.families[field][family], 0));
  }

  showCounts() {
    const { baseline } = this.data;
    const counts = `${this.total("count")} of ${this.total("m")} tests are significant`;
    const beside = baseline ? ` (${baseline}: ${this.total("baseline")})` : "";
    element("picked").textContent = this.key === "all" ? "" : `${this.pick.title}: ${counts}${beside}.`;
    if (!element("directions")) return;
    const [up, down, undrawn] = ["up", "down", "undrawn"].map((field) => this.total(field));
    const sentences = [];
    if (up !== "0" || down !== "0") {
      sentences.push(`Of the significant tests, ${up} are up and ${down} are down.`);
      sentences.push("These two counts have no guarantee of their own.");
    } else if (this.total("count") !== "0") sentences.push("The effects show no direction, so none is claimed.");
    if (undrawn !== "0") sentences.push(`${undrawn} are not drawn, for lack of an effect.`);
    element("directions").textContent = sentences.join(" ");
  }

  // Work out which tests to list, from the search or else from the choice of rows.
  find() {
    const { data } = this;
    const query = element("search").value.trim();
    const found = query ? search(data, query, this.picked) : null;
    const isListed = (test) => element("which").value === "all" || data.tests.result[test] <= SIGNIFICANT;
    this.found = found ? found.tests : this.picked.filter(isListed);
    this.marked = new Set(found?.marked);
    element("which").disabled = Boolean(found);

    const answers = (found?.answers ?? []).map(([name, words]) => {
      const item = document.createElement("li");
      item.append(Object.assign(document.createElement("strong"), { textContent: name }), `: ${words}`);
      return item;
    });
    if (found && data.nLeftOut > 0) {
      answers.push(Object.assign(document.createElement("li"), { textContent: element("left-out").textContent }));
    }
    element("answers").replaceChildren(...answers);
    this.list();
    this.draw();
  }

  list(nRows = ROWS_AT_FIRST) {
    const { data, order } = this;
    const cellAt = (test) => cellOf(data, data.columns[order.column], test);
    this.listed = order ? inOrder(this.found, cellAt, order.direction) : this.found;
    this.nShown = Math.min(nRows, this.listed.length);
    const rows = this.listed.slice(0, nRows).map((test) => rowFor(data, test));
    element("discoveries").tBodies[0].replaceChildren(...rows);
    const count = thousands(this.listed.length);
    element("matches").textContent = this.listed.length === 1 ? "1 row" : `${count} rows`;
    element("more").hidden = this.nShown === this.listed.length;
    element("shown").textContent = element("more").hidden ? "" : `These are the first ${thousands(this.nShown)} of ${count}.`;
  }

  // Return the tests that can be drawn, for the picked families with the most discoveries.
  panels() {
    const { tests, families } = this.data;
    const drawable = this.pick.families.filter((family) => this.data.contrasts[families.contrast[family]].isDrawn);
    const most = drawable.sort((a, b) => families.count[b] - families.count[a]).slice(0, MOST_PANELS);
    const panels = new Map(most.sort((a, b) => a - b).map((family) => [family, []]));
    for (const test of this.picked) {
      if (!Number.isNaN(tests.effect[test])) panels.get(tests.family[test])?.push(test);
    }
    return panels;
  }

  draw() {
    const holder = element("panels");
    if (!holder) return;
    const panels = this.panels();
    const canvases = Array.from(panels, () => document.createElement("canvas"));
    holder.className = panels.size > 1 ? "several" : "";
    holder.hidden = false;
    holder.replaceChildren(...canvases);
    element("tip").hidden = true;
    element("volcano").className = this.key === "all" ? "live" : "live picked";
    const width = canvases[0]?.clientWidth;
    const size = [width, Math.round(width * 0.85), Math.max(devicePixelRatio, 1)];
    Array.from(panels).forEach(([family, tests], i) => {
      canvases[i].setAttribute("aria-label", `Volcano plot ${this.data.families.title[family]}`);
      nameOnPointing(canvases[i], this.data, drawVolcano(canvases[i], this.data, family, tests, this.marked, size));
    });
    if (this.pick.families.length > panels.size) {
      const text = `${panels.size} of ${thousands(this.pick.families.length)} families are drawn. Pick any other above.`;
      holder.append(Object.assign(document.createElement("p"), { className: "small", textContent: text }));
    }
    this.drawnWidth = holder.clientWidth;
  }

  fileName(what) {
    const picked = this.key === "all" ? [] : [this.pick.title.replace(/[^\p{L}\p{N}.+-]+/gu, "_")];
    return [this.data.stem, ...picked, what].join("-");
  }

  // Save what is picked, at the size for print. For everything, the link has the fixed figure.
  savePng(event) {
    if (this.key === "all") return;
    event.preventDefault();
    const [width, height, density] = PRINT_SIZE;
    const panels = Array.from(this.panels());
    const nColumns = Math.ceil(Math.sqrt(panels.length));
    const sheet = document.createElement("canvas");
    sheet.width = nColumns * width * density;
    sheet.height = Math.ceil(panels.length / nColumns) * height * density;
    panels.forEach(([family, tests], i) => {
      const canvas = document.createElement("canvas");
      drawVolcano(canvas, this.data, family, tests, this.marked, PRINT_SIZE);
      sheet.getContext("2d").drawImage(canvas, (i % nColumns) * canvas.width, Math.floor(i / nColumns) * canvas.height);
    });
    sheet.toBlob((blob) => blob && save(blob, this.fileName("volcano.png")));
  }
}

function wireFamilies(explorer) {
  const picker = element("family");
  picker.append(...Array.from(explorer.picks, ([key, pick]) => new Option(pick.title.slice(0, 60), key)));
  picker.addEventListener("change", () => explorer.choose(picker.value));

  const body = element("families").tBodies[0];
  for (const row of body.rows) {
    const link = document.createElement("a");
    link.textContent = row.cells[0].textContent;
    link.href = `#family-${row.dataset.family}`;
    link.addEventListener("click", (event) => {
      event.preventDefault();
      explorer.choose(link.hash.slice(1));
      element("explorer").scrollIntoView();
    });
    row.cells[0].replaceChildren(link);
  }
  makeSortable(element("families"), (column, direction) => {
    const cellAt = (row) => row.cells[column].textContent.replaceAll(",", "");
    body.append(...inOrder(Array.from(body.rows), cellAt, direction));
  });
}

function wireList(explorer) {
  const { data } = explorer;
  const table = element("discoveries");
  const headings = data.columns.map(({ title, kind }) =>
    Object.assign(document.createElement("th"), { textContent: shortened(title, "text"), className: kind === "number" ? "" : "name" }),
  );
  table.tHead.rows[0].replaceChildren(...headings);
  makeSortable(table, (column, direction) => {
    explorer.order = { column, direction };
    explorer.list();
  });
  if (data.nTests <= ROWS_AT_FIRST) element("which").value = "all";
  element("which").addEventListener("change", () => explorer.find());
  element("search").addEventListener("input", () => {
    explorer.order = null; // Exact names come first.
    headings.forEach((heading) => heading.removeAttribute("aria-sort"));
    explorer.find();
  });
  element("more").addEventListener("click", () => explorer.list(explorer.nShown + MORE_ROWS));
  element("download").addEventListener("click", () => {
    save(new Blob([asCsv(data, explorer.listed)], { type: "text/csv" }), explorer.fileName("list.csv"));
  });
}

async function start() {
  const explorer = new Explorer(await unpack());
  for (const link of document.querySelectorAll(".save-png")) {
    link.href = link.closest("figure").querySelector("img").src;
  }
  document.querySelector("#volcano .save-png")?.addEventListener("click", (event) => explorer.savePng(event));
  element("copy").addEventListener("click", (event) => {
    getSelection().selectAllChildren(element("methods-text"));
    event.target.textContent = document.execCommand("copy") ? "Copied" : "Selected: press Ctrl-C";
  });
  for (const control of document.querySelectorAll("[data-needs-script]")) control.hidden = false;
  if (element("family")) wireFamilies(explorer);
  wireList(explorer);
  explorer.pickFromAddress();
  addEventListener("popstate", () => explorer.pickFromAddress());
  addEventListener("resize", () => element("panels")?.clientWidth !== explorer.drawnWidth && explorer.draw());
  document.body.dataset.ready = performance.now();
}

start();
