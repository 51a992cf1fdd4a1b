import { count, money, signedMoney, words } from "../lib/format";
import { withQuery } from "../lib/http";
import { date, dateTime, isoDate, now } from "../lib/time";
import {
  Banner,
  Button,
  type Fact,
  Facts,
  Field,
  Loaded,
  Panel,
  Table,
  useFields,
  When,
} from "../ui";
import { DownloadCsv, useOwn } from "./paperwork";

interface Position {
  cash: string;
  shares: Record<string, number>;
}

interface Line {
  entry_id: number;
  time: string;
  kind: string;
  reference: string;
  amount: string | null;
  cash: string | null;
  counter: string | null;
  quantity: number | null;
  shares: number | null;
}

interface Period {
  account: string;
  name: string;
  first_day: string;
  last_day: string;
  opening: Position;
  closing: Position;
  lines: Line[];
  next: number | null;
  gaps: Gap[];
}

interface Gap {
  after: string | null;
  before: string | null;
  undone: boolean;
}

function gapText({ after, before, undone }: Gap): string {
  const from = after ? `from ${dateTime(after)} ` : "";
  const until = before ? `until ${dateTime(before)} ` : "";
  const effect = undone
    ? "Anything that happened then is not in these balances."
    : "The entries marked “Lost history” give their net effect, and the balances after those are right.";
  return `The market's records ${from}${until}were lost. ${effect}`;
}

/** The ledger's kinds of entry that do not explain themselves. */
const KINDS: Record<string, string> = {
  cost: "Third party's cost",
  credit: "Credited by the venue",
  deal: "Outside trade",
  deal_fee: "Fee on an outside trade",
  debt: "Debt repaid",
  deregistered: "Taken off the register",
  registered: "Put on the register",
  report_fee: "Fee for an error report",
  resolution: "Error trade's resolution",
  reversal: "Trade reversed",
  rights: "Rights taken up",
};

function positionFacts({ cash, shares }: Position): Fact[] {
  const held = Object.entries(shares).map(
    ([code, total]): Fact => [`${code} shares`, count(total)],
  );
  return [["Cash", money(cash)], ...held];
}

function change({ amount, quantity, counter }: Line): string {
  if (amount !== null) return signedMoney(amount);
  return `${(quantity ?? 0) < 0 ? "−" : "+"}${count(Math.abs(quantity ?? 0))} ${counter}`;
}

function balance({ cash, shares, counter }: Line): string {
  return cash === null ? `${count(shares)} ${counter}` : money(cash);
}

export function Statement() {
  const today = isoDate(now());
  const [query, , setQuery] = useFields({
    first_day: `${today.slice(0, 8)}01`,
    last_day: today,
    after: 0,
  });
  const statement = useOwn<Period>(withQuery("/statement", query));
  const day = (label: string, name: "first_day" | "last_day") => (
    <Field
      label={label}
      type="date"
      max={today}
      value={query[name]}
      onValue={(to) => setQuery({ ...query, [name]: to, after: 0 })}
    />
  );
  return (
    <>
      <div class="row toolbar">
        {day("From", "first_day")}
        {day("To", "last_day")}
        <Button onClick={() => print()}>Print</Button>
        <DownloadCsv of="statements" query={{ ...query, after: null }} />
      </div>
      <Loaded of={statement}>
        {({ account, name, first_day, last_day, opening, closing, lines, next, gaps }) => (
          <>
            {gaps.map((gap) => (
              <Banner key={gapText(gap)} tone="warn">
                {gapText(gap)}
              </Banner>
            ))}
            <div class="columns">
              <Panel title={`At the start of ${date(first_day)}`}>
                <Facts items={positionFacts(opening)} />
              </Panel>
              <Panel title={`At the end of ${date(last_day)}`}>
                <Facts items={positionFacts(closing)} />
              </Panel>
            </div>
            <Panel title={`Entries of ${name || account}`} flush>
              <Table
                label="Entries"
                columns={[
                  { head: "Time", cell: (line) => <When time={line.time} /> },
                  { head: "Kind", cell: (line) => KINDS[line.kind] ?? words(line.kind) },
                  { head: "Reference", cell: (line) => line.reference },
                  { head: "Change", numeric: true, cell: change },
                  { head: "Balance", numeric: true, cell: balance },
                ]}
                rows={lines}
                rowKey={(line) => line.entry_id}
                empty="Nothing moved in these days."
              />
              {next !== null && (
                <div class="more">
                  <span class="muted">The period has more entries. </span>
                  <Button small onClick={() => setQuery({ ...query, after: next })}>
                    Next page
                  </Button>
                </div>
              )}
            </Panel>
          </>
        )}
      </Loaded>
    </>
  );
}
