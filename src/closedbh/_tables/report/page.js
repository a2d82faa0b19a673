"use strict";

const MOST_PRINTED = 200; // More rows than this would bury the rest of the report on paper.
const LONGEST_UNBROKEN = 14; // On paper, a longer cell may take several lines. Numbers are shorter.
const collator = new Intl.Collator(undefined, { numeric: true });

// Return a cell as a number, or NaN if it is none. The counts of families have commas in them.
function asNumber(text, comma) {
  const usual = text.trim().replaceAll(",", comma).replace(/inf(inity)?$/i, "Infinity");
  return usual === "" ? NaN : Number(usual);
}

// Numbers go by size. Text follows them in either direction, and empty cells come last.
function compare(a, b, direction, comma) {
  const x = asNumber(a, comma);
  const y = asNumber(b, comma);
  if (Number.isNaN(x) !== Number.isNaN(y)) return Number.isNaN(x) ? 1 : -1;
  if (!Number.isNaN(x)) return x === y ? 0 : direction * Math.sign(x - y);
  if ((a === "") !== (b === "")) return a === "" ? 1 : -1;
  return direction * collator.compare(a, b);
}

// Put an element's text into a new element within it, and return that.
function wrapText(element, tag) {
  const wrapper = document.createElement(tag);
  wrapper.textContent = element.textContent;
  element.replaceChildren(wrapper);
  return wrapper;
}

// Let each heading sort its table.
function makeSortable(table, comma, afterwards) {
  const body = table.tBodies[0];
  const headings = Array.from(table.tHead.rows[0].cells);
  headings.forEach((heading, column) => {
    wrapText(heading, "button").type = "button";
    heading.addEventListener("click", () => {
      const direction = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      headings.forEach((other) => other.removeAttribute("aria-sort"));
      heading.setAttribute("aria-sort", direction === 1 ? "ascending" : "descending");
      const rows = Array.from(body.rows, (row) => [row.cells[column].textContent, row]);
      rows.sort((a, b) => compare(a[0], b[0], direction, comma));
      body.replaceChildren(...rows.map((row) => row[1]));
      afterwards();
    });
  });
}

const discoveries = document.getElementById("discoveries");
const families = document.getElementById("families");
const search = document.getElementById("search");
const picker = document.getElementById("family");

// Show the rows that match the search and the family, and mark those that are too many to print.
function show() {
  const rows = Array.from(discoveries.tBodies[0].rows);
  const wanted = search.value.trim().toLowerCase();
  const family = picker ? picker.value : "";
  let matches = 0;
  for (const row of rows) {
    row.searchText ??= Array.from(row.cells, (cell) => cell.textContent).join("\n").toLowerCase();
    const isMatch = row.searchText.includes(wanted) && (!family || row.dataset.family === family);
    if (isMatch) matches += 1;
    row.hidden = !isMatch;
    row.classList.toggle("beyond-print", matches > MOST_PRINTED);
  }

  const count = `${matches.toLocaleString("en")} of ${rows.length.toLocaleString("en")} rows match.`;
  const limits = wanted || family ? [count] : [];
  document.getElementById("matches").textContent = limits.join("");
  if (matches > MOST_PRINTED) limits.push(`On paper the table is cut to its first ${MOST_PRINTED} rows.`);
  document.getElementById("print-limit").textContent = limits.join(" ");
}

if (discoveries) {
  for (const cell of discoveries.querySelectorAll("td")) {
    if (cell.textContent.length > LONGEST_UNBROKEN) cell.classList.add("long");
  }
  makeSortable(discoveries, ".", show);
  search.addEventListener("input", show);
  picker?.addEventListener("change", show);
  show();
}

if (families) {
  makeSortable(families, "", () => {});
  for (const row of picker ? families.tBodies[0].rows : []) {
    const link = wrapText(row.cells[0], "a");
    link.href = "#list";
    link.addEventListener("click", () => {
      picker.value = row.dataset.family;
      show();
    });
  }
}

for (const link of document.querySelectorAll(".save-png")) {
  link.href = link.closest("figure").querySelector("img").src;
}

document.getElementById("copy").addEventListener("click", (event) => {
  getSelection().selectAllChildren(document.getElementById("methods-text"));
  const isCopied = document.execCommand("copy");
  event.target.textContent = isCopied ? "Copied" : "Selected: press Ctrl-C";
});

for (const control of document.querySelectorAll("[data-needs-script]")) {
  control.hidden = false;
}
