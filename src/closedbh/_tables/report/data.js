// Unpack the data that packing.py has put into the page.

const SIGNIFICANT = 1; // Results up to this one are discoveries,
const GAINED = 1; // and this one is gained over the classical method.

const thousands = (count) => count.toLocaleString("en");

// Return a cell as a number, or NaN. A bound such as "< .001" counts as its limit.
function asNumber(text) {
  const number = text === "" ? NaN : Number(text);
  if (!Number.isNaN(number) || text === "") return number;
  const usual = text.replace(/^\s*[<>≤≥]=?\s*/, "").replace(",", ".").replace(/inf$/i, "Infinity");
  return usual.trim() === "" ? NaN : Number(usual);
}

function asNumbers(cells) {
  const numbers = new Float64Array(cells.length);
  for (let i = 0; i < cells.length; i++) numbers[i] = asNumber(cells[i]);
  return numbers;
}

async function unpack() {
  const binary = atob(document.getElementById("data").textContent);
  const bytes = new Uint8Array(binary.length);
  for (let i = 0; i < binary.length; i++) bytes[i] = binary.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const parts = (await new Response(stream).text()).split("\x00");
  const data = JSON.parse(parts.shift());
  const next = () => parts.shift().split("\x01").slice(0, -1);

  const texts = Object.fromEntries(data.testFields.map((field) => [field, next()]));
  data.tests = Object.fromEntries(data.testFields.map((field) => [field, asNumbers(texts[field])]));
  data.families = {};
  for (const field of data.familyFields) {
    data.families[field] = field === "title" ? next() : asNumbers(next());
  }
  data.labels = next();
  for (const column of data.columns) column.cells = column.isEffect ? texts.effect : next();

  // What became of each test stands right after its names, where a phone still shows it.
  const cells = Array.from(data.tests.result, (result) => data.results[result]);
  const place = data.columns.findIndex((column) => column.kind !== "name");
  data.columns.splice(place, 0, { title: "result", kind: "text", cells });
  data.nTests = cells.length;
  return data;
}

function cellOf(data, column, test) {
  return column.cells[column.ofRow ? data.tests.row[test] : test];
}
