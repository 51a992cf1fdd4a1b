/** Importing a file, always after a dry run. */

import { useEffect, useState } from "preact/hooks";
import { plural, words } from "../lib/format";
import { explain, LostAnswer, post, withQuery } from "../lib/http";
import { useLoad } from "../lib/load";
import { Field, Form, Labelled, Panel, Select, useFields } from "../ui";
import { InviteTogether } from "./guides/Invite";
import { type Credit, Report, type Result, Unassigned } from "./ImportReport";
import { changed } from "./live";

interface Layout {
  kind: string;
  required: string[];
  optional: string[];
}

interface Columns {
  headings: string[];
  found: Record<string, number>;
}

type Pairs = Record<string, string>;

const DECIMALS = [
  ["", "From the file"],
  ["point", "Point: 1,200.50"],
  ["comma", "Comma: 1.200,50"],
] as const;
const DATES = [
  ["", "From the file"],
  ["day-first", "Day first"],
  ["month-first", "Month first"],
] as const;
// Not the same as choosing "None", which tells the reader to stop looking.
const NOT_FOUND = ["|", "Not found"] as const;
const NO_OPTIONS = { decimal: "", dates: "", encoding: "", sheet: "", member: "", counter: "" };

const joined = (pairs: [string, string][]) => pairs.map((pair) => pair.join("=")).join("|");

export function Import() {
  const layouts = useLoad<Layout[]>("/imports").data ?? [];
  const [{ kind, ...options }, bind] = useFields({ kind: "counters", ...NO_OPTIONS });
  const [file, setFile] = useState<File>();
  const [result, setResult] = useState<Result>();
  const [checked, setChecked] = useState("");
  const [problem, setProblem] = useState("");
  const [columns, setColumns] = useState<Columns>();
  const [chosen, setChosen] = useState<Pairs>({});
  const [credits, setCredits] = useState<Credit[]>([]);
  const [assigned, setAssigned] = useState<Pairs>({});
  const reading = { ...options, column: joined(Object.entries(chosen)) };
  const assign = joined(Object.entries(assigned).filter(([, account]) => account.trim()));
  useEffect(() => {
    setColumns(undefined);
    setChosen({});
  }, [file, kind, options.sheet, options.member]);
  // A check only speaks for the file and options that it was made with.
  useEffect(() => {
    setResult(undefined);
    setCredits([]);
    setAssigned({});
  }, [file, kind, JSON.stringify(reading)]);
  const layout = layouts.find((each) => each.kind === kind);
  const current = checked === assign ? result : undefined;
  const ready = current && !current.applied && !current.faulty && current.added > 0;

  const needsColumns = [problem, ...(result?.faults ?? []).map((fault) => fault.message)].some(
    (message) => message.includes("--column"),
  );

  async function send() {
    const query = { ...reading, assign, dry_run: !ready, reason: `Import of ${file?.name}` };
    try {
      if (!ready) setColumns(await post(withQuery(`/imports/${kind}/columns`, reading), file));
      const reply = await post<Result>(withQuery(`/imports/${kind}`, query), file);
      // A credit that has been assigned stays in the list until it is imported.
      const kept = reply.applied ? [] : credits.filter(({ line }) => assigned[line]?.trim());
      setCredits([...kept, ...reply.unassigned].sort((a, b) => a.line - b.line));
      if (reply.applied) setAssigned({});
      setChecked(reply.applied ? "" : assign);
      setResult(reply);
    } catch (error) {
      // The check still stands, so that the form sends the import itself again.
      if (error instanceof LostAnswer) throw error;
      setResult(undefined);
      setProblem(`${problem} ${explain(error)}`);
      throw error;
    }
    changed();
  }

  const hint = layout && (
    <>
      Columns: <b>{layout.required.join(", ")}</b>
      {kind === "deposits"
        ? ". Or a bank statement, as CSV, a workbook, MT940 or camt.053."
        : `; optionally ${layout.optional.join(", ")}.`}
    </>
  );
  const submit = ready ? `Import ${plural(current.added, "row")}` : "Check the file";
  return (
    <Panel title="Import">
      <p class="muted">
        A file is checked first. Then all of its rows go in or none, and importing it again changes
        nothing. Start with counters and investors.
      </p>
      <Form submit={submit} onSubmit={send}>
        <div class="columns">
          <Select
            label="The file lists"
            choices={layouts.map((each) => [each.kind, words(each.kind)])}
            hint={hint}
            {...bind("kind")}
          />
          <Labelled label="File">
            {(wiring) => (
              <input
                {...wiring}
                class="console-file"
                type="file"
                required
                // Forgetting the old choice lets a corrected file of the same name be chosen.
                onClick={(event) => {
                  event.currentTarget.value = "";
                  setFile(undefined);
                }}
                onChange={(event) => setFile(event.currentTarget.files?.[0])}
              />
            )}
          </Labelled>
        </div>
        <details open={/ --(?!column)/.test(problem)}>
          <summary>If the file is ambiguous</summary>
          <div class="console-filters">
            <Select label="Decimal" choices={DECIMALS} {...bind("decimal")} />
            <Select label="Dates" choices={DATES} {...bind("dates")} />
            <Field label="Encoding" placeholder="gbk" {...bind("encoding")} />
            <Field label="Sheet" {...bind("sheet")} />
            <Field label="Member of a zip" {...bind("member")} />
            {kind === "holdings" && (
              <Field label="All rows are in" placeholder="ACME" {...bind("counter")} />
            )}
          </div>
        </details>
        {layout && columns && columns.headings.length > 0 && (
          <details open={needsColumns || credits.length > 0 || !!reading.column}>
            <summary>Choose the columns</summary>
            <Choices {...{ layout, columns, chosen }} onChange={setChosen} />
          </details>
        )}
        <div class="stack" role="status">
          {current && <Report result={current} />}
        </div>
        {credits.length > 0 && <Unassigned {...{ credits, assigned }} onChange={setAssigned} />}
      </Form>
      {current?.applied && kind === "investors" && (
        <div class="row">
          They can sign in once they are invited. <InviteTogether />
        </div>
      )}
    </Panel>
  );
}

interface ChoicesProps {
  layout: Layout;
  columns: Columns;
  chosen: Pairs;
  onChange: (chosen: Pairs) => void;
}

function Choices({ layout, columns: { headings, found }, chosen, onChange }: ChoicesProps) {
  // A column goes by its heading where that is enough, since that also finds the header's row.
  const names = headings.map((text, n) => {
    const isClear =
      /^[^|\d][^|]*$/.test(text) && headings.indexOf(text) === headings.lastIndexOf(text);
    return [isClear ? text : `#${n + 1}`, text || `#${n + 1}`] as const;
  });
  return (
    <div class="console-filters">
      {[...layout.required, ...layout.optional].map((field) => (
        <Select
          key={field}
          label={words(field)}
          choices={[
            ...(field in chosen || field in found ? [] : [NOT_FOUND]),
            ["", "None"],
            ...names,
          ]}
          value={chosen[field] ?? names[found[field] ?? -1]?.[0] ?? NOT_FOUND[0]}
          onValue={(name) => onChange({ ...chosen, [field]: name })}
        />
      ))}
    </div>
  );
}
