
// Draws a story as a ladder. Only a window of its rows is in the page.

const WINDOW_ROWS = 150;
const MOST_BASE_STATIONS = 4;
const LONG_SILENCE = 1e6;

/** @typedef {{role: number, address?: string, addresses: Set<string>, place: number}} Lane */

/** The lanes of a story, and `laneOf(row, role)`. Base stations get one each where their messages tell them apart. */
function lanesOf(rows) {
  const drawn = rows.filter((row) => row.hop);
  const namesStation = ({ hop, near }) => near && (hop.seen[0] === LANE.baseStation || hop.relayed);
  const stations = [...new Set(drawn.filter(namesStation).map((row) => row.near))];
  const hasRadio = drawn.some(({ hop, missing }) => hop.seen[1] === LANE.baseStation && !hop.relayed && !missing);
  const areApart = !hasRadio && stations.length > 1 && stations.length <= MOST_BASE_STATIONS;
  const roles = [...new Set(drawn.flatMap(({ hop }) => [...hop.seen, ...hop.whole]))].sort();
  const lanes = roles.flatMap((role) => (role === LANE.baseStation && areApart ? stations : [undefined])
    .map((address) => ({ role, address, addresses: new Set() })));
  const margin = lanes.length > 2 ? 7 : 16;
  lanes.forEach((lane, at) => (lane.place = margin + ((100 - 2 * margin) * at) / Math.max(lanes.length - 1, 1)));

  const stationOf = new Map();
  let station = stations[0];
  for (const row of drawn) stationOf.set(row, (station = namesStation(row) ? row.near : station));
  const laneOf = (row, role) =>
    lanes.find((lane) => lane.role === role && (lane.address === undefined || lane.address === stationOf.get(row)));
  for (const row of drawn) {
    if (!row.near || row.hop.relayed) continue;
    laneOf(row, row.hop.seen[0]).addresses.add(row.near);
    laneOf(row, row.hop.seen[1]).addresses.add(row.far);
  }
  return { lanes, laneOf };
}

function placed(node, left, right) {
  node.style.marginLeft = `${left}%`;
  node.style.marginRight = `${100 - right}%`;
  return node;
}

function drawHeading(story, lanes) {
  const names = ["UE", "DU", "Base station", "Core", "IMS"];
  const heads = lanes.map(({ role, addresses, place }) => {
    const [first, ...others] = addresses;
    const head = div("lane", element("b", "", names[role]), div("faint", others.length > 0 ? `${first} +${others.length}` : first));
    head.title = [...addresses].join("\n");
    head.style.left = `${place}%`;
    return head;
  });
  const [date] = clockTexts(story.subject.capture, story.rows[0].time, story.rows[0].skew);
  return div("row heading", span("time", date || "Time"), span("since", "Δ"), span("frame", "Frame"), span("bars"),
    div("lanes", ...heads), span("step", "Step"));
}

function drawBars(row, opening) {
  const bars = span("bars");
  for (let column = 0; column < row.bars.length; ++column) {
    const run = row.bars[column];
    const hasBegun = run && (!opening || row.opens.indexOf(run) <= row.opens.indexOf(opening));
    const bar = bars.appendChild(span(hasBegun ? `bar ${run.verdict}` : "bar"));
    if (hasBegun) bar.title = run.test;
  }
  return bars;
}

function drawOpening(row, run, story) {
  const { title } = story.spans.get(run).details;
  const node = link(`run-${run.number}`, `row opening ${run.verdict}`, span(""), span(""), span(""), drawBars(row, run),
    div("words", badge(run.verdict), element("b", "", run.test), span("faint", [title, run.about].filter(Boolean).join(": "))));
  node.dataset.run = run.number;
  return node;
}

/** The hop that was captured is a line, and the rest of the innermost layer's way is dotted. */
function drawArrow(row, laneOf) {
  const { hop, uplink } = row;
  const [left, right] = hop.seen.map((role) => laneOf(row, role).place);
  const [from, to] = hop.whole.map((role) => laneOf(row, role).place);
  const carriers = (hop.carriers ?? "").split(" / ").map((name) => name.slice(name.indexOf(".") + 1)).join(" › ");
  const isShort = row.remark?.length < 48;
  const isSip = hop.seen[1] === LANE.ims && isShort;
  return [
    placed(div("label", span("", row.missing && "Missing: ", element("b", "", hop.label), isSip && ` ${row.remark}`)), from, to),
    div("way", placed(div("onward"), from, to), placed(div(`arrow ${uplink ? "uplink" : "downlink"}`), left, right)),
    carriers && placed(div("label carriers", span("", hop.relayed && "told by ", carriers)), left, right),
    row.remark && !isSip &&
      (isShort ? placed(div("label", span("", row.remark)), from, to) : div("remark", span("", row.remark))),
  ];
}

function familyOf({ hop }) {
  if (hop.seen[1] === LANE.ims) return "sip";
  return hop.whole[0] !== LANE.ue ? "ran" : hop.whole[1] === LANE.core ? "nas" : "rrc";
}

function drawRow(row, story, laneOf) {
  const deviations = row.marks.filter(({ step }) => isDeviation(step));
  const worst = deviations.find(({ step }) => step.state === "failed")?.step.state ?? deviations[0]?.step.state ??
    row.causes[0]?.verdict;
  const reasons = new Set([...deviations.map(({ step }) => step.observed), ...row.causes.map((run) => run.reason)]);
  const saysRemark = [...reasons, ...row.findings.map(({ text }) => text)].some((text) => text?.includes(row.remark));
  const lanes = div("lanes",
    ...(row.hop ? drawArrow(saysRemark ? { ...row, remark: "" } : row, (_, role) => laneOf(row, role)) : []),
    ...[...reasons].map((reason) => div("remark reason", span("", reason))),
    ...row.marks.flatMap(({ step }) => step.notes).map((note) => div("remark note", span("", note))),
    ...row.findings.map(({ text, count }) => div("remark finding", span("", span("tag", "finding"), text, count > 1 && ` (${count} times)`))));
  const frame = row.frames[0];
  const labels = new Set(row.marks.map(({ step }) => step.label).filter(Boolean));
  const classes = ["row message", row.hop && familyOf(row), worst && `deviation ${worst}`, row.missing && "missing",
    row.hop?.relayed && "relayed"];
  const node = div(classes.filter(Boolean).join(" "),
    span("time", clockTexts(story.subject.capture, row.time, row.skew)[1]),
    span(row.since >= LONG_SILENCE ? "since long" : "since", row.since !== undefined && `+${durationText(row.since)}`),
    span("frame", frame && `${frame.file === story.subject.capture ? "" : `${frame.file + 1}:`}${frame.number}`),
    drawBars(row), lanes, span("step", [...labels].join(", ")));
  node.dataset.row = row.index;
  return node;
}

/** Draws the rows around `centre`. `isFound` picks those that a search marks. */
function showLadder(story, centre, isFound) {
  const ladder = byId("ladder");
  const { lanes, laneOf } = (story.layout ??= lanesOf(story.rows));
  const first = Math.max(0, Math.min(centre - WINDOW_ROWS / 2, story.rows.length - WINDOW_ROWS));
  const shown = story.rows.slice(first, first + WINDOW_ROWS);
  const turnTo = (position, count, words) => count > 0 && div("turn", button(`${countOf(count, `${words} message`)}`, () => {
    showLadder(story, position, isFound);
    scrollWithin(ladder, ladder.querySelector(`[data-row="${position}"]`), 0.5);
  }));
  ladder.style.setProperty("--bars", `${story.barColumns * 7 + 4}px`);
  ladder.style.setProperty("--lifelines", lanes.map(({ place }) =>
    `linear-gradient(var(--lifeline), var(--lifeline)) ${place}% 0 / 1px 100% no-repeat`).join(", ") || "none");
  const drawn = shown.flatMap((row) => {
    const node = drawRow(row, story, laneOf);
    if (row.hop && isFound(row)) node.classList.add("found");
    return [...row.opens.map((run) => drawOpening(row, run, story)), node];
  });
  const end = first + shown.length;
  ladder.replaceChildren(div("", drawHeading(story, lanes), turnTo(first, first, "earlier"), ...drawn,
    turnTo(end, story.rows.length - end, "later")));
}
