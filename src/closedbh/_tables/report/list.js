// Show, sort and save the list of tests.

const DIGITS = 3;
const LONGEST_CELL = 60;

function shortened(cell, kind) {
  const number = kind === "number" && !/[<>≤≥]/.test(cell) ? asNumber(cell) : NaN;
  if (Number.isFinite(number) && cell.length > DIGITS + 3 && (number !== 0 || !/[1-9]/.test(cell))) {
    const size = Math.abs(number);
    if (size >= 10 ** DIGITS && size < 1e15) return number.toFixed(0);
    const rounded = Number(number.toPrecision(DIGITS));
    return size > 0 && size < 1e-4 ? rounded.toExponential() : String(rounded);
  }
  const half = LONGEST_CELL / 2;
  return cell.length > LONGEST_CELL ? `${cell.slice(0, half)}…${cell.slice(1 - half)}` : cell;
}

function rowFor(data, test) {
  const row = document.createElement("tr");
  if (data.tests.result[test] === GAINED) row.className = "gained";
  for (const column of data.columns) {
    const cell = row.insertCell();
    const text = cellOf(data, column, test);
    cell.textContent = shortened(text, column.kind);
    if (cell.textContent !== text) cell.title = text;
    if (column.kind !== "number") cell.className = "name";
  }
  return row;
}

// Return positions in the order of their cells. Numbers go by size, text follows, empty cells last.
function inOrder(positions, cellAt, direction) {
  const numbers = [];
  const texts = [];
  const empty = [];
  for (const position of positions) {
    const cell = cellAt(position);
    const number = /^[a-hj-z]/i.test(cell) ? NaN : asNumber(cell);
    if (!Number.isNaN(number)) numbers.push([number, position]);
    else if (cell === "" || cell === "NA") empty.push([cell, position]);
    else texts.push([cell.toLowerCase().replace(/\d+/g, (digits) => digits.padStart(12, "0")), position]);
  }
  const compare = (a, b) => (a[0] < b[0] ? -direction : a[0] > b[0] ? direction : 0);
  return [...numbers.sort(compare), ...texts.sort(compare), ...empty].map((entry) => entry[1]);
}

// Let each heading of a table call `sortBy` with its column and a direction.
function makeSortable(table, sortBy) {
  const headings = Array.from(table.tHead.rows[0].cells);
  headings.forEach((heading, column) => {
    heading.tabIndex = 0;
    heading.addEventListener("keydown", (event) => event.key === "Enter" && heading.click());
    heading.addEventListener("click", () => {
      const direction = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      headings.forEach((other) => other.removeAttribute("aria-sort"));
      heading.setAttribute("aria-sort", direction === 1 ? "ascending" : "descending");
      sortBy(column, direction);
    });
  });
}

// Return CSV in which a spreadsheet program takes no text for a formula.
function asCsv(data, tests) {
  const quoted = (cell) => {
    if (cell.trim() !== "" && Number.isFinite(Number(cell))) return cell;
    const isFormula = /^\s*[=+\-@]|^[\t\r]/.test(cell) && Number.isNaN(asNumber(cell));
    return `"${isFormula ? "'" : ""}${cell.replaceAll('"', '""')}"`;
  };
  const rows = tests.map((test) => data.columns.map((column) => cellOf(data, column, test)));
  const lines = [data.columns.map((column) => column.title), ...rows];
  return `\ufeff${lines.map((cells) => cells.map(quoted).join(",")).join("\n")}\n`;
}

function save(blob, name) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(blob);
  link.download = name;
  link.click();
}
