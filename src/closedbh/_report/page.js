"use strict";

const MOST_PRINTED = 200; // More rows than this would bury the rest of the report on paper.
const LONGEST_UNBROKEN = 14; // On paper, a longer cell may take several lines. Numbers are shorter.

document.getElementById("copy").addEventListener("click", (event) => {
  getSelection().selectAllChildren(document.getElementById("methods-text"));
  const isCopied = document.execCommand("copy");
  event.target.textContent = isCopied ? "Copied" : "Selected: press Ctrl-C";
});

const table = document.getElementById("discoveries");
if (table) {
  const body = table.tBodies[0];
  const headings = Array.from(table.tHead.rows[0].cells);
  const collator = new Intl.Collator(undefined, { numeric: true });
  const rows = Array.from(body.rows, (element) => {
    const cells = Array.from(element.cells, (cell) => cell.textContent);
    return { element, cells, text: cells.join("\n").toLowerCase() };
  });

  for (const cell of body.querySelectorAll("td")) {
    if (cell.textContent.length > LONGEST_UNBROKEN) {
      cell.classList.add("long");
    }
  }

  // Return a cell as a number, or NaN if it is none.
  function asNumber(text) {
    const usual = text.trim().replace(",", ".").replace(/inf(inity)?$/i, "Infinity");
    return usual === "" ? NaN : Number(usual);
  }

  // Numbers go by size. Text follows them in either direction, and empty cells come last.
  function compare(a, b, direction) {
    const x = asNumber(a);
    const y = asNumber(b);
    if (Number.isNaN(x) !== Number.isNaN(y)) return Number.isNaN(x) ? 1 : -1;
    if (!Number.isNaN(x)) return x === y ? 0 : direction * Math.sign(x - y);
    if ((a === "") !== (b === "")) return a === "" ? 1 : -1;
    return direction * collator.compare(a, b);
  }

  // Show the rows that match the search, and mark those that are too many to print.
  function show() {
    const wanted = document.getElementById("search").value.trim().toLowerCase();
    let matches = 0;
    for (const row of rows) {
      const isMatch = row.text.includes(wanted);
      if (isMatch) matches += 1;
      row.element.hidden = !isMatch;
      row.element.classList.toggle("beyond-print", matches > MOST_PRINTED);
    }
    const count = `${matches.toLocaleString("en")} of ${rows.length.toLocaleString("en")} rows`;
    document.getElementById("matches").textContent = wanted ? `${count} match.` : "";
    const limits = [];
    if (wanted) limits.push(`The search for "${wanted}" matches ${count}.`);
    if (matches > MOST_PRINTED) limits.push(`On paper the table is cut to its first ${MOST_PRINTED} rows.`);
    document.getElementById("print-limit").textContent = limits.join(" ");
  }

  headings.forEach((heading, column) => {
    heading.addEventListener("click", () => {
      const direction = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      headings.forEach((other) => other.removeAttribute("aria-sort"));
      heading.setAttribute("aria-sort", direction === 1 ? "ascending" : "descending");
      rows.sort((a, b) => compare(a.cells[column], b.cells[column], direction));
      body.replaceChildren(...rows.map((row) => row.element));
      show();
    });
  });
  document.getElementById("search").addEventListener("input", show);
  show();
}
