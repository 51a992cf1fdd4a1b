import { useState } from "preact/hooks";
import { count } from "../lib/format";
import { useLoad } from "../lib/load";
import { navigate } from "../lib/router";
import { Banner, Facts, Field, Form, Page, Panel, When } from "../ui";

interface Verification {
  number: number;
  code: string;
  issued: string;
  holder_name: string;
  issuer_name: string;
  share_class: string;
  quantity: number;
  current: boolean;
}

/** Anyone can check a share certificate by its code. */
export function Verify({ path: [code] }: { path: string[] }) {
  const [typed, setTyped] = useState(code ?? "");
  const { data, error } = useLoad<Verification>(
    code ? `/certificates/${encodeURIComponent(code)}` : null,
  );
  return (
    <Page title="Verify a share certificate" width="narrow">
      <Panel>
        <Form
          submit="Verify"
          onSubmit={() => navigate(`/verify/${typed.replace(/[^a-z\d-]/gi, "")}`)}
        >
          <Field
            label="Code on the certificate"
            required
            maxLength={64}
            value={typed}
            onValue={setTyped}
          />
        </Form>
      </Panel>
      {error && <Banner tone="down">{error}</Banner>}
      {data && (
        <Panel
          title={`Certificate no. ${data.number}`}
          actions={<a href={`/certificates/${data.code}`}>Open</a>}
        >
          <Banner tone={data.current ? "up" : "warn"}>
            {data.current
              ? "Genuine and current: the register shows this holding now."
              : "Genuine, but superseded: the holding has changed since."}
          </Banner>
          <Facts
            items={[
              ["Holder", data.holder_name],
              ["Issuer", data.issuer_name],
              ["Shares", `${count(data.quantity)} ${data.share_class}`],
              ["Issued", <When key="issued" time={data.issued} />],
            ]}
          />
        </Panel>
      )}
    </Page>
  );
}
