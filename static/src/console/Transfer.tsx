/** Importing files and exporting CSV. */

import { API, withQuery } from "../lib/http";
import { useSecurities } from "../market/counters";
import { Field, Form, Panel, Select, useFields } from "../ui";
import { Import } from "./Import";

export function Transfer() {
  return (
    <>
      <Import />
      <Export />
    </>
  );
}

const EXPORTS = [
  ["trades", "Trades"],
  ["orders", "Orders, as they stand"],
  ["order-flow", "The order flow, to replay"],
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
