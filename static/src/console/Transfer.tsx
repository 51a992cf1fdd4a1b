/** Importing files, always after a dry run, and exporting CSV. */

import { useEffect, useState } from "preact/hooks";
import { count, words } from "../lib/format";
import { API, explain, post, withQuery } from "../lib/http";
import { useLoad } from "../lib/load";
import { useSecurities } from "../market/counters";
import { Banner, Field, Form, Labelled, Panel, Select, Table, useFields } from "../ui";
import { changed } from "./live";

interface Layout {
  kind: string;
  required: string[];
  optional: string[];
}

interface Remark {
  line: number;
  message: string;
}

interface Result {
  applied: boolean;
  added: number;
  unchanged: number;
  faulty: number;
  faults: Remark[];
  notes: Remark[];
  preview: ({ line: number } & Record<string, unknown>)[];
}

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
const NO_OPTIONS = { decimal: "", dates: "", encoding: "", sheet: "", column: "" };

export function Transfer() {
  return (
    <>
      <Import />
      <Export />
    </>
  );
}

function Import() {
  const layouts = useLoad<Layout[]>("/imports").data ?? [];
  const [{ kind, ...options }, bind] = useFields({ kind: "counters", ...NO_OPTIONS });
  const [file, setFile] = useState<File>();
  const [result, setResult] = useState<Result>();
  const [ambiguous, setAmbiguous] = useState(false);
  // A check only speaks for the file and options that it was made with.
  useEffect(() => setResult(undefined), [file, kind, JSON.stringify(options)]);
  const layout = layouts.find((each) => each.kind === kind);
  const ready = result && !result.applied && !result.faulty && result.added > 0;

  async function send() {
    const query = { ...options, dry_run: !ready, reason: `Import of ${file?.name}` };
    try {
      setResult(await post<Result>(withQuery(`/imports/${kind}`, query), file));
    } catch (error) {
      setResult(undefined);
      setAmbiguous(ambiguous || explain(error).includes(" --"));
      throw error;
    }
    changed();
  }

  const columns = layout && (
    <>
      Columns: <b>{layout.required.join(", ")}</b>
      {layout.optional.length > 0 && `; optionally ${layout.optional.join(", ")}`}.
    </>
  );
  return (
    <Panel title="Import">
      <p class="muted">
        A CSV or xlsx file is checked first. Then all of its rows go in or none, and importing it
        again changes nothing. Start with counters and investors.
      </p>
      <Form submit={ready ? `Import ${rows(result.added)}` : "Check the file"} onSubmit={send}>
        <div class="columns">
          <Select
            label="The file lists"
            choices={layouts.map((each) => [each.kind, words(each.kind)])}
            hint={columns}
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
        <details open={ambiguous}>
          <summary>If the file is ambiguous</summary>
          <div class="console-filters">
            <Select label="Decimal" choices={DECIMALS} {...bind("decimal")} />
            <Select label="Dates" choices={DATES} {...bind("dates")} />
            <Field label="Encoding" placeholder="gbk" {...bind("encoding")} />
            <Field label="Sheet" {...bind("sheet")} />
            <Field label="Column" placeholder="quantity=Units held" {...bind("column")} />
          </div>
        </details>
        <div class="stack" role="status">
          {result && <Report result={result} />}
        </div>
      </Form>
    </Panel>
  );
}

const rows = (number: number) => `${count(number)} ${number === 1 ? "row" : "rows"}`;

function Report({ result }: { result: Result }) {
  const { applied, added, unchanged, faulty, faults, notes, preview } = result;
  const filled = (field: string) => preview.some((row) => row[field] !== null && row[field] !== "");
  const fields = ["line", ...Object.keys(preview[0] ?? {}).filter((field) => field !== "line")];
  const shown = (value: unknown) => (typeof value === "boolean" ? (value ? "Yes" : "No") : value);
  return (
    <>
      {faulty ? (
        <Banner tone="down">Nothing can be imported until {rows(faulty)} are put right.</Banner>
      ) : (
        <Banner tone={applied ? "up" : "accent"}>
          {rows(added)} {applied ? "imported" : "to import"}, {count(unchanged)} already on record.
        </Banner>
      )}
      {notes.map(({ line, message }) => (
        <Banner key={message + line} tone="warn">
          Line {line}: {message}
        </Banner>
      ))}
      {faulty > 0 ? (
        <Table
          label="Faults"
          rows={faults}
          rowKey={(fault) => fault.line}
          empty=""
          columns={[
            { head: "Line", cell: (fault) => fault.line },
            { head: "Fault", long: true, cell: (fault) => fault.message },
          ]}
        />
      ) : (
        <Table<Result["preview"][number]>
          label="The first rows, as they were read"
          rows={preview}
          rowKey={(row) => row.line}
          empty=""
          columns={fields.filter(filled).map((field) => ({
            head: words(field),
            cell: (row) => String(shown(row[field]) ?? ""),
          }))}
        />
      )}
    </>
  );
}

const EXPORTS = [
  ["trades", "Trades"],
  ["orders", "Orders"],
  ["register", "The register, as it is now"],
  ["statements", "Statements"],
] as const;

function Export() {
  const [values, bind] = useFields({
    kind: "trades",
    counter: "",
    account: "",
    first_day: "",
    last_day: "",
  });
  const { kind, counter, account, first_day, last_day } = values;
  const dated = kind !== "register";
  const counters = useSecurities().map(({ counter }) => [counter, counter] as const);

  async function download() {
    const query = { counter, account: account.trim(), ...(dated && { first_day, last_day }) };
    const href = API + withQuery(`/exports/${kind}`, query);
    // The browser would save a refusal as a file, so ask first, and leave the rows to it.
    const reply = await fetch(href);
    if (!reply.ok) throw new Error((await reply.json()).message);
    await reply.body?.cancel();
    Object.assign(document.createElement("a"), { href, download: "" }).click();
  }

  return (
    <Panel title="Export">
      <Form submit="Download CSV" onSubmit={download}>
        <div class="console-filters">
          <Select label="Records" choices={EXPORTS} {...bind("kind")} />
          <Select label="Counter" choices={[["", "All"], ...counters]} {...bind("counter")} />
          <Field label="Account" placeholder="All" {...bind("account")} />
          <Field label="First day" type="date" disabled={!dated} {...bind("first_day")} />
          <Field label="Last day" type="date" disabled={!dated} {...bind("last_day")} />
        </div>
      </Form>
    </Panel>
  );
}
