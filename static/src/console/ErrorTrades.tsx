import { useState } from "preact/hooks";
import { count, money, NONE, words } from "../lib/format";
import { useLoad } from "../lib/load";
import { dateTime } from "../lib/time";
import { Banner, Button, type Fact, Facts, Field, Loaded, Panel } from "../ui";
import { Act, Buttons } from "./actions";
import { BlockedOrders } from "./BlockedOrders";
import { useLive, type Workload } from "./live";
import { Permitted } from "./Permitted";
import { counterColumn, type OfficeRecord, Queue, Words } from "./Queue";

interface Report extends OfficeRecord {
  trade_id: number;
  mistake: string;
  details: string;
}

interface Ruling extends OfficeRecord {
  trade_id: number;
  ground: string;
  payer: string;
  payee: string;
  amount: string;
}

interface Conflict extends OfficeRecord {
  details: string;
}

interface Trade {
  trade_id: number;
  time: string;
  counter: string;
  price: string;
  quantity: number;
  buyer: string;
  seller: string;
  unwind_by: string;
  reversed_at: string | null;
}

const terms = (trade: Trade) =>
  `${count(trade.quantity)} ${trade.counter} at ${money(trade.price)}`;

function facts(trade: Trade): Fact[] {
  return [
    [`Trade ${trade.trade_id}`, terms(trade)],
    ["Time", dateTime(trade.time)],
    ["Buyer", trade.buyer],
    ["Seller", trade.seller],
    ["Without a report, unwind by", dateTime(trade.unwind_by)],
  ];
}

function TradeTerms({ id }: { id: number }) {
  const trade = useLoad<Trade>(`/office/trades/${id}`).data;
  return (
    <>
      No. {id}
      {trade && <small class="console-note">{terms(trade)}</small>}
    </>
  );
}

/** The two ways to put a trade right. */
function Remedies({ id }: { id: number }) {
  const trade = useLoad<Trade>(`/office/trades/${id}`).data;
  const fields = { given: { trade_id: id }, about: trade && facts(trade) };
  return (
    <>
      <Act action="reverse_trade" label="Reverse" kind="danger" {...fields} />
      <Act action="resolve_error_trade" label="Resolve" {...fields} />
    </>
  );
}

export function ErrorTrades() {
  const committee = useLive<Workload>("/office/workload").data?.committee ?? [];
  return (
    <>
      <Queue<Report>
        title="Reports"
        path="/error-reports"
        who="Reported by"
        empty="No report waits for a decision."
        columns={[
          { head: "Trade", cell: (row) => <TradeTerms id={row.trade_id} /> },
          {
            head: "Mistake",
            long: true,
            cell: (row) => <Words heading={words(row.mistake)} text={row.details} />,
          },
        ]}
        decide={(row) => (
          <>
            <Remedies id={row.trade_id} />
            <Act action="dismiss_error_report" label="Dismiss" given={{ report_id: row.id }} />
          </>
        )}
      />
      <div class="columns">
        <AnyTrade />
        <Permitted
          title="Committee"
          action="set_committee_member"
          flag="member"
          accounts={committee}
          empty="With no members, any operator may rule on a trade."
        />
      </div>
      <BlockedOrders />
      <Queue<Ruling>
        title="Rulings"
        path="/rulings"
        who="By"
        empty="No trade has been reversed or resolved."
        columns={[
          { head: "Trade", cell: (row) => <TradeTerms id={row.trade_id} /> },
          { head: "Ground", cell: (row) => words(row.ground) },
          {
            head: "Payment",
            cell: (row) => (row.payee ? `${money(row.amount)} to ${row.payee}` : NONE),
          },
        ]}
      />
      <Queue<Conflict>
        title="Conflicts of interest"
        path="/conflicts"
        empty="None is declared."
        actions={<Act action="declare_conflict" label="Declare your own" />}
        columns={[
          counterColumn,
          { head: "Details", long: true, cell: (row) => <Words text={row.details} /> },
        ]}
        decide={(row) => (
          <Act action="clear_conflict" label="Clear" given={{ conflict_id: row.id }} />
        )}
      />
    </>
  );
}

function AnyTrade() {
  const [typed, setTyped] = useState("");
  const [id, setId] = useState("");
  const trade = useLive<Trade>(id ? `/office/trades/${encodeURIComponent(id)}` : null);
  const find = (event: Event) => {
    event.preventDefault();
    setId(typed.trim());
  };
  return (
    <Panel title="A trade that nobody reported">
      <form class="console-filters" onSubmit={find}>
        <Field label="Trade number" inputMode="numeric" required value={typed} onValue={setTyped} />
        <Button type="submit">Find</Button>
      </form>
      {id && (
        <Loaded of={trade}>
          {(found) => (
            <>
              <Facts items={facts(found)} />
              {found.reversed_at ? (
                <Banner>It was reversed on {dateTime(found.reversed_at)}.</Banner>
              ) : (
                <Buttons>
                  <Remedies id={found.trade_id} />
                </Buttons>
              )}
            </>
          )}
        </Loaded>
      )}
    </Panel>
  );
}
