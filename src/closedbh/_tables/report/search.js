// Find rows by their text, and say what became of them.

const MOST_SOUGHT_WITHIN = 5; // In a longer list, a name must be a whole cell.
const MOST_ANSWERED = 6; // So many tests of one name are spelt out.

// Return each row's text in small letters, and the rows of each whole cell. Made at the first search.
function indexOf(data) {
  if (data.index) return data.index;
  const columns = data.columns.filter((column) => column.ofRow && column.kind !== "number");
  const texts = [];
  const exact = new Map();
  data.labels.forEach((label, row) => {
    const cells = new Set([label, ...columns.map((column) => column.cells[row])]);
    const lowered = Array.from(cells, (cell) => cell.trim().toLowerCase());
    for (const cell of lowered) {
      if (exact.has(cell)) exact.get(cell).push(row);
      else exact.set(cell, [row]);
    }
    texts.push(lowered.join("\n"));
  });
  data.index = { texts, exact };
  return data.index;
}

// Cut a query into names. A comma or a space divides them only if no row holds the whole text.
function namesIn(query, index) {
  const cut = (text, dividers) => {
    const lowered = text.toLowerCase();
    if (!dividers.some((divider) => divider.test(text)) || index.exact.has(lowered)) return [text];
    if (index.texts.some((row) => row.includes(lowered))) return [text];
    return text.split(dividers[0]).flatMap((part) => cut(part.trim(), dividers.slice(1)));
  };
  const lines = query.split(/[\n\t]/).map((line) => line.trim());
  const dividers = lines.filter(Boolean).length > MOST_SOUGHT_WITHIN ? [] : [/[,;]/, /\s+/];
  return [...new Set(lines.flatMap((line) => cut(line, dividers)).filter(Boolean))];
}

// Return the tests among `picked` that match, exact names first, and an answer for each name.
function search(data, query, picked) {
  const index = indexOf(data);
  const testsOfRow = new Map();
  for (const test of picked) {
    const row = data.tests.row[test];
    if (testsOfRow.has(row)) testsOfRow.get(row).push(test);
    else testsOfRow.set(row, [test]);
  }
  const testsOf = (rows) => rows.flatMap((row) => testsOfRow.get(row) ?? []).sort((a, b) => a - b);

  const names = namesIn(query, index);
  const found = names.map((name) => {
    const lowered = name.toLowerCase();
    const exactRows = [...new Set(index.exact.get(lowered))];
    const otherRows = [];
    if (names.length <= MOST_SOUGHT_WITHIN) {
      index.texts.forEach((text, row) => text.includes(lowered) && otherRows.push(row));
    }
    return { name, isKnown: exactRows.length > 0, exact: testsOf(exactRows), all: testsOf(otherRows) };
  });
  const exact = found.flatMap((each) => each.exact);
  return {
    tests: [...new Set([...exact, ...found.flatMap((each) => each.all)])],
    marked: exact.length > 0 ? exact : found.flatMap((each) => each.all),
    answers: found.map((each) => [each.name, answer(data, each)]),
  };
}

function answer(data, { isKnown, exact, all }) {
  if (exact.length > MOST_ANSWERED) {
    const count = exact.filter((test) => data.tests.result[test] <= SIGNIFICANT).length;
    return `significant in ${thousands(count)} of ${thousands(exact.length)} rows`;
  }
  if (exact.length > 0) return exact.map((test) => describe(data, test)).join("; ");
  if (isKnown) return "not in this family";
  if (all.length > 0) return `no row has this name, but it is part of ${thousands(all.length)}`;
  return data.nLeftOut > 0 ? "not found in this page" : "not found";
}

// Say what became of a test, and where.
function describe(data, test) {
  const { result, family, contrast } = data.tests;
  const words = data.results[result[test] === GAINED ? 0 : result[test]];
  if (data.families.title.length === 1) return words;
  const place = data.families.title[family[test]] ?? data.contrasts[contrast[test]].title;
  return place ? `${words} (${place})` : words;
}
