import { useState } from "preact/hooks";
import { act } from "../lib/http";
import { useLoad } from "../lib/load";
import { Field, Form, Loaded, Panel, toast } from "../ui";

export function Email() {
  const contact = useLoad<{ email: string }>("/contact");
  const [typed, setTyped] = useState<string>();
  async function save(email: string) {
    await act("set_email", { email });
    toast(email ? `Your notices are for ${email}.` : "Your notices are only shown here.");
  }
  return (
    <Panel title="Notices by e-mail">
      <Loaded of={contact}>
        {({ email }) => (
          <Form submit="Save" onSubmit={() => save(typed ?? email)}>
            <Field
              label="E-mail address"
              name="email"
              type="email"
              autocomplete="email"
              hint="Leave it empty to read your notices only here."
              value={typed ?? email}
              onValue={setTyped}
            />
          </Form>
        )}
      </Loaded>
    </Panel>
  );
}
