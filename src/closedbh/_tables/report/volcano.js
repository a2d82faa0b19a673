// Draw a family's volcano plot on a canvas, and name the point under the pointer.

const COLOURS = { other: "#bbbbbb", down: "#0072b2", up: "#d55e00", significant: "#444444" };
const MARGIN = { left: 52, right: 14, top: 44, bottom: 44 };
const MOST_MARKED = 200;
const N_LABELS = 10;
const REACH_OF_POINTER = 14; // pixels
const PRINT_SIZE = [600, 560, 3]; // Six inches at 300 dots each.

function roundTicks(least, most, count) {
  const rough = (most - least) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const ticks = [];
  for (let k = Math.ceil(least / step); k * step <= most; k++) ticks.push(k * step);
  return ticks;
}

function groupOf(data, axis, test) {
  if (data.tests.result[test] > SIGNIFICANT) return "other";
  const effect = data.tests.effect[test];
  if (!axis.hasSign || effect === axis.nullValue) return "significant";
  return effect > axis.nullValue ? "up" : "down";
}

// Return where each test is drawn. One that is off the scale lies at the edge.
function place(data, axis, tests, width, height) {
  const { effect, height: strength } = data.tests;
  const along = axis.ticks ? Math.log : (value) => value;
  const [least, most] = axis.reach.map(along);
  let top = 1;
  for (const test of tests) if (Number.isFinite(strength[test])) top = Math.max(top, strength[test]);
  top *= 1.05;
  const clamp = (share) => Math.min(Math.max(share, 0), 1);
  const toX = (value) =>
    MARGIN.left + clamp((along(value) - least) / (most - least)) * (width - MARGIN.left - MARGIN.right);
  const toY = (value) => height - MARGIN.bottom - clamp(value / top) * (height - MARGIN.top - MARGIN.bottom);
  const points = tests.map((test) => ({
    test,
    x: toX(effect[test]),
    y: toY(strength[test]),
    group: groupOf(data, axis, test),
    isOff: effect[test] < axis.reach[0] || effect[test] > axis.reach[1] || strength[test] > top,
  }));
  return { points, toX, toY, top };
}

function drawAxes(pen, data, axis, { toX, toY, top }, width, height) {
  const bottom = height - MARGIN.bottom;
  pen.fillStyle = "#1c1c1c";
  pen.fillRect(MARGIN.left, MARGIN.top, 1, bottom - MARGIN.top);
  pen.fillRect(MARGIN.left, bottom, width - MARGIN.left - MARGIN.right, 1);
  const spelt = (tick) => String(Number(tick.toPrecision(4)));
  pen.textAlign = "center";
  for (const tick of axis.ticks ?? roundTicks(...axis.reach, Math.max(6, width / 80))) {
    pen.fillRect(toX(tick), bottom, 1, 4);
    pen.fillText(spelt(tick), toX(tick), bottom + 17);
  }
  pen.fillText(axis.effect, (MARGIN.left + width) / 2, height - 8, width - MARGIN.left);
  pen.save();
  pen.translate(13, (MARGIN.top + bottom) / 2);
  pen.rotate(-Math.PI / 2);
  pen.fillText(data.heightName, 0, 0);
  pen.restore();
  pen.textAlign = "right";
  for (const tick of roundTicks(0, top, 6)) {
    pen.fillRect(MARGIN.left - 4, toY(tick), 4, 1);
    pen.fillText(spelt(tick), MARGIN.left - 7, toY(tick) + 4);
  }
}

// Write the family's title, and its counts in their colours.
function drawHeading(pen, data, axis, family, width) {
  const { title, up, down, count } = data.families;
  const room = width - MARGIN.left - MARGIN.right;
  pen.textAlign = "center";
  pen.fillStyle = data.warning ? "#b3261e" : "#1c1c1c";
  pen.fillText([title[family], data.warning].filter(Boolean).join(". "), MARGIN.left + room / 2, 14, room);
  const corners = axis.hasSign
    ? [["left", "down", `Down (${thousands(down[family])})`], ["right", "up", `Up (${thousands(up[family])})`]]
    : [["left", "significant", `Significant (${thousands(count[family])})`]];
  for (const [side, group, text] of corners) {
    pen.textAlign = side;
    pen.fillStyle = COLOURS[group];
    pen.fillText(text, side === "left" ? MARGIN.left + 6 : width - MARGIN.right, 33);
  }
}

function drawPoints(pen, points, radius) {
  for (const [group, colour] of Object.entries(COLOURS)) {
    pen.fillStyle = colour;
    const taken = new Set(); // A second point on the same pixel would not show.
    for (const { x, y, isOff } of points.filter((point) => point.group === group)) {
      const pixel = Math.round(x) * 4096 + Math.round(y);
      if (taken.has(pixel)) continue;
      taken.add(pixel);
      pen.beginPath();
      if (isOff) [[0, -4], [4, 3], [-4, 3]].forEach(([dx, dy]) => pen.lineTo(x + dx, y + dy));
      else pen.arc(x, y, radius, 0, 2 * Math.PI);
      pen.fill();
    }
  }
}

// Name some points, each where it covers no earlier name.
function drawNames(pen, data, points, width) {
  const boxes = [];
  pen.textAlign = "left";
  pen.fillStyle = "#1c1c1c";
  pen.strokeStyle = "#ffffff";
  pen.lineWidth = 3;
  for (const { test, x, y } of points) {
    const name = data.labels[data.tests.row[test]].slice(0, 32);
    const length = pen.measureText(name).width;
    const left = x + 9 + length > width ? x - 9 - length : x + 9;
    if (boxes.some((box) => Math.abs(box.y - y) < 13 && left < box.right && box.left < left + length)) continue;
    boxes.push({ left, right: left + length, y });
    pen.strokeText(name, left, y + 4);
    pen.fillText(name, left, y + 4);
  }
}

// Draw the `tests` of one family, with a ring around those that are `marked`. Return their places.
function drawVolcano(canvas, data, family, tests, marked, [width, height, density]) {
  const axis = data.contrasts[data.families.contrast[family]];
  canvas.width = width * density;
  canvas.height = height * density;
  const pen = canvas.getContext("2d");
  pen.scale(density, density);
  pen.fillStyle = "#ffffff";
  pen.fillRect(0, 0, width, height);
  pen.font = "12px system-ui, sans-serif";

  const placed = place(data, axis, tests, width, height);
  const discoveries = placed.points.filter((point) => point.group !== "other");
  drawAxes(pen, data, axis, placed, width, height);
  drawHeading(pen, data, axis, family, width);
  drawPoints(pen, placed.points, width < 450 ? 1.7 : 2.2);
  if (data.hasCutoff && discoveries.length > 0) {
    pen.fillStyle = "#555555";
    for (let x = MARGIN.left; x < width - MARGIN.right; x += 8) pen.fillRect(x, discoveries.at(-1).y, 5, 0.7);
  }

  const ringed = placed.points.filter((point) => marked.has(point.test)).slice(0, MOST_MARKED);
  pen.strokeStyle = "#000000";
  pen.lineWidth = 2;
  for (const { x, y } of ringed) {
    pen.beginPath();
    pen.arc(x, y, 6, 0, 2 * Math.PI);
    pen.stroke();
  }
  drawNames(pen, data, marked.size > 0 ? ringed : discoveries.slice(0, N_LABELS), width);
  canvas.dataset.marked = ringed.length;
  return placed.points;
}

function nameOnPointing(canvas, data, points) {
  const tip = document.getElementById("tip");
  const show = (event) => {
    const box = canvas.getBoundingClientRect();
    const distance = ({ x, y }) => Math.hypot(x + box.left - event.clientX, y + box.top - event.clientY);
    const nearest = points.reduce((a, b) => (distance(b) < distance(a) ? b : a), points[0]);
    tip.hidden = !nearest || distance(nearest) > REACH_OF_POINTER;
    if (tip.hidden) return;
    tip.textContent = `${data.labels[data.tests.row[nearest.test]]}: ${describe(data, nearest.test)}`;
    const most = document.documentElement.clientWidth - tip.offsetWidth - 4;
    tip.style.left = `${Math.max(Math.min(event.clientX + 10, most), 0) + scrollX}px`;
    tip.style.top = `${event.pageY - tip.offsetHeight - 10}px`;
  };
  canvas.addEventListener("pointermove", show);
  canvas.addEventListener("click", show);
  canvas.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && (tip.hidden = true));
}
