import { useState } from "preact/hooks";
import {
  ActionButton,
  COUNTER_COLUMN,
  Details,
  type Paper,
  Papers,
  textColumn,
  useOwn,
} from "../account/paperwork";
import { Questions, Support } from "../account/support";
import { Link } from "../lib/router";
import { venue } from "../lib/venue";
import type { Issuer } from "../markets/issuers";
import { Empty, Field, Loaded, Page, Select, SubNav } from "../ui";
import { Posting } from "./posting";
import { ShareRegister } from "./register";

const PAGES = [
  ["disclosures", "Disclosures"],
  ["register", "Register"],
  ["halts", "Halts"],
  ["support", "Support"],
] as const;

export function IssuerPages({ path: [page = "disclosures"] }: { path: string[] }) {
  const issuers = useOwn<Issuer[]>("/issuers");
  const [chosen, choose] = useState("");
  const classes = (issuers.data ?? []).flatMap((issuer) =>
    issuer.classes.map(({ counter }) => ({ issuer, counter })),
  );
  const shown = classes.find(({ counter }) => counter === chosen) ?? classes[0];
  const actions = shown && (
    <>
      {classes.length > 1 && (
        <Select
          label="Counter"
          bare
          choices={classes.map(({ counter }) => [counter, counter])}
          value={shown.counter}
          onValue={choose}
        />
      )}
      <Link to={`/markets/${shown.counter}`} class="button">
        Public page of {shown.counter}
      </Link>
    </>
  );

  function content() {
    if (page === "support") return <Support />;
    if (!shown) return <Empty>The operator has not yet hosted a counter for this account.</Empty>;
    if (page === "register") return <ShareRegister key={shown.counter} counter={shown.counter} />;
    return page === "halts" ? <Halts counter={shown.counter} /> : <Posting {...shown} />;
  }

  return (
    <Page title={shown?.issuer.name ?? "Issuer"} actions={actions}>
      <SubNav label="Issuer" base="/issuer" links={PAGES} value={page} />
      {page !== "support" && <Questions status="open" />}
      <Loaded of={issuers}>{content}</Loaded>
    </Page>
  );
}

function Halts({ counter }: { counter: string }) {
  const most = venue().office.issuer_halt_days;
  const ask = (
    <ActionButton
      label="Request a halt"
      title={`Request a halt of ${counter}`}
      submit="Send request"
      kind="primary"
      action="request_halt"
      initial={{ days: "1", details: "" }}
      fields={({ days, details }) => ({ counter, trading_days: Number(days), details })}
      done="Your request is with the operator."
    >
      {(bind) => (
        <>
          <Field
            label="Trading days"
            hint={`At most ${most}.`}
            inputMode="numeric"
            required
            {...bind("days")}
          />
          <Details label="Why" hint="Only the operator reads this." {...bind("details")} />
        </>
      )}
    </ActionButton>
  );
  return (
    <Papers<Paper & { trading_days: number; details: string }>
      title="Halt requests"
      kind="halt-requests"
      actions={ask}
      columns={[
        COUNTER_COLUMN,
        { head: "Trading days", numeric: true, cell: (row) => row.trading_days },
        textColumn("Why", (row) => row.details),
      ]}
      empty="Ahead of an announcement, you can ask for trading in your shares to pause."
    />
  );
}
