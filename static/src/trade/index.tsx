import "./trade.css";
import { useEffect, useMemo, useState } from "preact/hooks";
import { price } from "../lib/format";
import { preference } from "../lib/preferences";
import { Link } from "../lib/router";
import { usePhone } from "../lib/screen";
import { Store, useStore } from "../lib/store";
import { venue } from "../lib/venue";
import { useBookStore } from "../market/channels";
import { counters, type Summary } from "../market/counters";
import { ChartChoices, PriceChart } from "../market/PriceChart";
import { currentPrice } from "../market/parts";
import { Button, Dialog, Empty, Page, Panel, Tabs, useTitle } from "../ui";
import { DepthChart } from "./DepthChart";
import { blankDraft, type Draft, edited, startingPrice } from "./draft";
import { Headline } from "./Headline";
import { OrderBook } from "./OrderBook";
import { Activity, Tape } from "./panels";
import { Ticket } from "./Ticket";
import { Watchlist } from "./Watchlist";

const lastCounter = preference<string>("counter", "");

export function Trade({ path: [code] }: { path: string[] }) {
  const known = useStore(counters);
  if (!known) return <Empty>Loading the market…</Empty>;
  const summary = code
    ? known.get(code.toUpperCase())
    : (known.get(lastCounter.value) ?? [...known.values()][0]);
  if (summary) return <Desk summary={summary} />;
  return code ? (
    <Page title="No such counter" lead={`${code} is not listed here.`} width="narrow">
      <Link to="/markets">See the counters</Link>
    </Page>
  ) : (
    <Page
      title="Nothing to trade yet"
      lead={
        venue().setup_pending
          ? "This venue has no operator yet. Open the set-up link that the server printed when it started."
          : "The operator has not listed a counter."
      }
      width="narrow"
    />
  );
}

type View = "price" | "depth" | "book" | "trades";

function Desk({ summary }: { summary: Summary }) {
  const { counter } = summary;
  const phone = usePhone();
  const book = useBookStore(counter);
  const draft = useMemo(
    () => new Store({ ...blankDraft(), price: startingPrice(summary) }),
    [counter],
  );
  const [chosenView, setView] = useState<View>("price");
  const [ticketOpen, setTicketOpen] = useState(false);
  useTitle(`${counter} ${price(currentPrice(summary))}`);
  useEffect(() => lastCounter.set(counter), [counter]);

  function write(change: Partial<Draft>) {
    draft.set(edited(draft.value, change, summary));
    setTicketOpen(phone);
  }

  /** With no order begun, the price may date from when the page was opened. */
  function begin(side: Draft["side"]) {
    write(draft.value.quantity ? { side } : { side, price: startingPrice(summary) });
  }

  const views = {
    price: <PriceChart key={counter} counter={counter} />,
    depth: <DepthChart book={book} />,
    book: <OrderBook summary={summary} book={book} onPick={(at) => write({ price: at })} />,
    trades: <Tape counter={counter} />,
  };
  const tabs = (
    [
      ["price", "Price"],
      ["depth", "Depth"],
      ["book", "Book"],
      ["trades", "Trades"],
    ] as const
  ).slice(0, phone ? 4 : 2);
  const view = tabs.some(([tab]) => tab === chosenView) ? chosenView : "price";
  const closeTicket = () => setTicketOpen(false);
  const ticket = <Ticket key={counter} summary={summary} store={draft} onPlaced={closeTicket} />;

  return (
    <div class="desk">
      {!phone && (
        <div class="desk-side">
          <Watchlist security={summary.security} />
          <Panel class="trades" title="Latest trades" flush>
            {views.trades}
          </Panel>
        </div>
      )}
      <Headline summary={summary} book={book} />
      <Panel class="charts" flush>
        <Tabs<View>
          label="View"
          tabs={tabs}
          value={view}
          onValue={setView}
          actions={view === "price" && <ChartChoices />}
        >
          {views[view]}
        </Tabs>
      </Panel>
      {!phone && (
        <>
          <Panel class="book" title="Order book" flush>
            {views.book}
          </Panel>
          <Panel class="order" title="Place an order">
            {ticket}
          </Panel>
        </>
      )}
      <Activity />
      {phone && (
        <div class="trade-buttons">
          {summary.board !== "buying_in" && (
            <Button kind="buy" onClick={() => begin("buy")}>
              Buy
            </Button>
          )}
          <Button kind="sell" onClick={() => begin("sell")}>
            Sell
          </Button>
        </div>
      )}
      {phone && ticketOpen && (
        <Dialog title={`Order: ${counter}`} onClose={closeTicket}>
          {ticket}
        </Dialog>
      )}
    </div>
  );
}
