/** What an import read, and the credits of a bank statement that it could not place. */

import { count, money, NONE, plural, words } from "../lib/format";
import { Banner, Button, Facts, Field, Table } from "../ui";

export interface Credit {
  line: number;
  day: string | null;
  amount: string;
  bank_reference: string;
  description: string;
  suggested: string | null;
}

interface Remark {
  line: number;
  message: string;
}

export interface Result {
  applied: boolean;
  added: number;
  unchanged: number;
  faulty: number;
  faults: Remark[];
  notes: Remark[];
  preview: ({ line: number } & Record<string, unknown>)[];
  understood: string[];
  totals: Record<string, string>;
  unassigned: Credit[];
}

export function Report({ result }: { result: Result }) {
  const { applied, added, unchanged, faulty, faults, notes, preview } = result;
  const filled = (field: string) => preview.some((row) => row[field] !== null && row[field] !== "");
  const fields = [
    "line",
    ...Object.keys(preview[0] ?? {}).filter((field) => field !== "line" && field !== "aliases"),
  ];
  const shown = (value: unknown) => (typeof value === "boolean" ? (value ? "Yes" : "No") : value);
  return (
    <>
      {faulty ? (
        <Banner tone="down">
          Nothing can be imported until {plural(faulty, "row")} {faulty === 1 ? "is" : "are"} put
          right.
        </Banner>
      ) : (
        <Banner tone={applied ? "up" : "accent"}>
          {plural(added, "row")} {applied ? "imported" : "to import"}, {count(unchanged)} already on
          record.
        </Banner>
      )}
      <ul class="console-understood">
        {result.understood.map((sentence) => (
          <li key={sentence}>{sentence}</li>
        ))}
      </ul>
      <Facts
        items={Object.entries(result.totals).map(([name, total]) => [`Total ${name}`, total])}
      />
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
        preview.length > 0 && (
          <Table<Result["preview"][number]>
            label="The first rows, as they were read"
            rows={preview}
            rowKey={(row) => `${row.line} ${row.held}`}
            empty=""
            columns={fields.filter(filled).map((field) => ({
              head: words(field),
              cell: (row) => String(shown(row[field]) ?? ""),
            }))}
          />
        )
      )}
    </>
  );
}

interface UnassignedProps {
  credits: Credit[];
  assigned: Record<string, string>;
  onChange: (assigned: Record<string, string>) => void;
}

export function Unassigned({ credits, assigned, onChange }: UnassignedProps) {
  const suggestions = credits.flatMap(({ line, suggested }) =>
    suggested && !assigned[line] ? [[line, suggested]] : [],
  );
  return (
    <>
      <Banner tone="warn">
        No investor was found for {plural(credits.length, "credit")}. Give the account of each and
        check the file again. One left blank is not imported, and can be assigned another time.
      </Banner>
      <Table<Credit>
        label="Credits to assign"
        rows={credits}
        rowKey={(credit) => credit.line}
        empty=""
        columns={[
          { head: "Line", cell: (credit) => credit.line },
          { head: "Day", cell: (credit) => credit.day ?? NONE },
          { head: "Amount", numeric: true, cell: (credit) => money(credit.amount) },
          { head: "Reference", cell: (credit) => credit.bank_reference },
          { head: "Description", long: true, cell: (credit) => credit.description },
          {
            head: "Account",
            cell: ({ line, suggested }) => (
              <Field
                bare
                label={`Investor for line ${line}`}
                placeholder={suggested ? `Perhaps ${suggested}` : ""}
                value={assigned[line] ?? ""}
                onValue={(account) => onChange({ ...assigned, [line]: account })}
              />
            ),
          },
        ]}
      />
      {suggestions.length > 0 && (
        <div>
          <Button onClick={() => onChange({ ...assigned, ...Object.fromEntries(suggestions) })}>
            Fill in {plural(suggestions.length, "suggestion")}
          </Button>
        </div>
      )}
    </>
  );
}
