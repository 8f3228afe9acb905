
// The panel beside the ladder: one message, and its whole decode as a tree.

/** @typedef {{text: string, children: TreeNode[], aside?: string}} TreeNode */

// A UE's capabilities have tens of thousands of lines.
const MOST_OPEN_LINES = 1500;

/** @returns {TreeNode[]} */
function treeOf(lines) {
  const path = [{ indent: -1, children: [] }];
  for (const line of lines) {
    const text = line.trimStart();
    const node = { text, indent: line.length - text.length, children: [] };
    while (path.at(-1).indent >= node.indent) path.pop();
    path.at(-1).children.push(node);
    path.push(node);
  }
  return path[0].children;
}

/** Each IE of NGAP and its kin lies under five lines of wrapping, which say no more than its criticality. */
function unwrapped(node) {
  const [identifier, criticality, value] = node.children[0]?.children ?? [];
  const isWrapping = /^Item \d+: id-/.test(node.text) && node.children.length === 1 &&
    node.children[0].children.length === 3 && identifier.text.startsWith("id: ") && value.children.length === 1;
  return isWrapping ? { ...value.children[0], aside: ` ${criticality.text.split(" ")[1]}` } : node;
}

/**
 * @param {(text: string) => boolean} isWanted Such lines stand out.
 * @param {{lines: number}} room Once it is used up, branches are drawn only when they are opened.
 */
function drawTree(wrapped, isWanted, room) {
  --room.lines;
  const node = unwrapped(wrapped);
  const [, bits, name, value] = /^((?:[01.]{4} )+= )?(?:([^:]{1,80}:)(?= ))?(.*)$/s.exec(node.text);
  const line = element(node.children.length > 0 ? "summary" : "div", isWanted(node.text) ? "line wanted" : "line",
    bits && span("faint", bits), name && span("name", name), value, node.aside && span("aside", node.aside));
  if (node.children.length === 0) return line;
  const branch = element("details", "", line);
  const fill = () => {
    if (branch.childElementCount > 1) return;
    const children = branch.appendChild(div("children"));
    for (const child of node.children) children.append(drawTree(child, isWanted, room));
  };
  branch.open = room.lines > 0;
  if (branch.open) fill();
  branch.addEventListener("toggle", () => {
    room.lines = MOST_OPEN_LINES;
    fill();
  });
  return branch;
}

/** The field that a reason speaks of: "RRCSetupRequest: establishmentCause is mo-Data, expected emergency". */
function blamedNames(row) {
  const reasons = row.marks.filter(({ step }) => isDeviation(step)).map(({ step }) => step.observed ?? "");
  const names = reasons.flatMap((reason) => [...reason.matchAll(/([\w-]+) is /g)].map(([, name]) => plainName(name)));
  return reasons.length + row.causes.length + row.findings.length > 0 && /cause/.test(row.remark) ? [...names, "cause"] : names;
}

const plainName = (name) => name.toLowerCase().replace(/[^a-z0-9]/g, "");

function whyNoDecode(row, story) {
  if (row.hop === undefined || row.missing) return "";
  if (row.decode === 0) return "The capture has no bytes of it that can be read.";
  if (inputs[story.subject.capture]?.timelines) return "Its decode was left out to keep this page small. Add --ue to get it.";
  return "This report holds no fields for it. “sigverdict check --html” on the capture shows its whole decode.";
}

function drawRemarks(row) {
  const remarks = row.marks.flatMap(({ run, step }) => {
    const place = [run.test, step.procedure !== run.test && step.procedure, step.label && `step ${step.label}`];
    const where = place.filter(Boolean).join(", ");
    return [
      isDeviation(step) && div(`cause ${step.state}`, element("b", "", step.observed),
        div("", `Expected: ${step.expected ?? ""}`), div("faint", where)),
      ...step.notes.map((note) => div("cause inconclusive", note, div("faint", where))),
    ];
  });
  const causes = row.causes.map((run) => div(`cause ${run.verdict}`, element("b", "", run.reason), div("faint", run.test)));
  const found = row.findings.map(({ kind, text, advice }) =>
    div("cause finding", element("b", "", text), advice && div("", `What to do: ${advice}`), div("faint", `Finding ${kind}`)));
  return [...remarks, ...causes, ...found].filter(Boolean);
}

function drawFacts(row, story) {
  const [first, ...copies] = row.frames;
  const [date, time] = clockTexts(story.subject.capture, row.time, row.skew);
  const ends = row.near && row.far && (row.uplink ? `${row.near} → ${row.far}` : `${row.far} → ${row.near}`);
  return div("faint facts", [
    first ? `Frame ${frameText(first)}` : "No frame",
    copies.length > 0 && `again in ${copies.map(frameText).join(", ")}`,
    `${date} ${time}`.trim(), date && `${(row.time / 1e6).toFixed(3)} s into the capture`, !row.hop?.relayed && ends,
  ].filter(Boolean).join(" · "));
}

/**
 * @param {Row} row
 * @param {Story} story
 * @param {string} phrase What is searched for, in lower case.
 */
function showDecode(row, story, phrase) {
  const panel = byId("decode");
  // A relayed message is a few fields of the one that tells of it.
  const teller = row.hop?.relayed && story.rows.slice(row.index + 1, row.index + 4)
    .find((other) => other.decode && sameFrame(other.frames[0], row.frames[0]));
  const whole = decodeLinesOf(teller || row).map(pooled);
  const lines = whole.length > 0 ? whole : (row.fields ?? "").split("\n").filter(Boolean);
  const blamed = blamedNames(row);
  const isWanted = (text) => (phrase !== "" && text.toLowerCase().includes(phrase)) ||
    (text.includes(": ") && blamed.some((name) => plainName(text.split(": ")[0]).endsWith(name)));
  const title = row.missing ? `Missing: ${row.marks[0].step.expected ?? ""}` : (row.hop?.label ?? "No message");
  const room = { lines: MOST_OPEN_LINES };
  const tree = div("tree", ...treeOf(lines).map((node) => drawTree(node, isWanted, room)));
  const why = lines.length === 0 && whyNoDecode(teller || row, story);
  panel.replaceChildren(
    div("head", div("title", element("b", "", title), lines.length > 0 && copyButton("Copy", () => lines.join("\n"))),
      drawFacts(row, story), ...drawRemarks(row),
      row.hop?.relayed && div("faint", `Not captured itself: ${row.hop.carriers} tells of it.`),
      why && div("faint", row.remark && div("", row.remark), why)),
    tree);
  const target = tree.querySelector(".wanted") ??
    [...tree.querySelectorAll("summary")].find((line) => line.textContent.startsWith("Non-Access-Stratum"));
  if (target) scrollWithin(tree, target, target.matches(".wanted") ? 0.4 : 0.15);
}
