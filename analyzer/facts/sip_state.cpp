#include "analyzer/facts/sip_state.h"

#include "model/strings.h"

namespace sigverdict {
namespace {

std::vector<std::string> record_route(const Fields& sip) {
  std::vector<std::string> route;
  for (const Field hop : sip.all("record_route")) route.emplace_back(hop.text());
  return route;
}

template <typename Item>
void keep_last(std::vector<Item>& items, std::size_t count) {
  if (items.size() > count) items.erase(items.begin());
}

}  // namespace

ImsState SipState::summary() const {
  ImsState state{registered_, emergency_dialogs_ > 0};
  if (!dialogs_.empty())
    state.call = confirmed_dialogs_ < dialogs_.size() ? ImsState::Call::setting_up : ImsState::Call::active;
  return state;
}

void SipState::describe(Fields& out, const Dialogs::value_type& entry) const {
  const DialogNames& names = names_.sip_dialog;
  const Dialog& dialog = entry.second;
  const auto add_text = [&](const FieldSpec& spec, const std::string& text) {
    if (!text.empty()) out.add(spec, text);
  };
  const Fields::Open open = out.add(names.group);
  out.add(names.emergency, dialog.emergency ? 1 : 0);
  add_text(names.call_id, entry.first);
  add_text(names.local_uri, dialog.local_uri);
  add_text(names.local_tag, dialog.local_tag);
  add_text(names.local_via, dialog.local_via);
  if (dialog.local_cseq) out.add(names.local_cseq, *dialog.local_cseq);
  add_text(names.remote_uri, dialog.remote_uri);
  add_text(names.remote_tag, dialog.remote_tag);
  add_text(names.remote_target, dialog.remote_target);
  for (const std::string& hop : dialog.route) add_text(names.route, hop);
  if (dialog.secured) out.add(names.secured, *dialog.secured ? 1 : 0);
  out.close(open);
}

void SipState::process(Layer& sip, Direction direction, const IpAddress& address, bool on_emergency_session) {
  const auto dialog = dialogs_.find(sip.fields["call_id"].text());
  if (dialog != dialogs_.end()) {
    describe(sip.fields, *dialog);
  } else if (is(sip, "BYE") && on_emergency_session && emergency_dialogs_ == 1) {
    // It is meant for the only call there is, so rules can show that its Call-ID is wrong.
    describe(sip.fields, *std::ranges::find_if(dialogs_, [](const auto& entry) { return entry.second.emergency; }));
  }
  const auto registration = std::ranges::find(registrations_, address, &Registration::address);
  if (registration != registrations_.end() && !sip.kind->response) {
    sip.fields.add_copy(names_.sip_registration, registration->complete["registration"]);
  }

  if (is(sip, "REGISTER")) {
    sip.fields.add(names_.sip_challenged, registration != registrations_.end() && registration->challenged ? 1 : 0);
  }

  if (sip.fields["cseq"]["method"].text() == "REGISTER") {
    follow_registration(sip, address);
  } else if (dialog != dialogs_.end()) {
    follow_dialog(dialog, sip, direction);
  } else if (is(sip, "INVITE") && !sip.fields["to"]["tag"]) {
    open_dialog(sip.fields, direction, on_emergency_session);
  }
}

void SipState::open_dialog(const Fields& invite, Direction direction, bool on_emergency_session) {
  constexpr std::size_t most_dialogs = 50'000;
  if (dialogs_.size() == most_dialogs) return;
  const bool outgoing = direction == Direction::uplink;
  Dialog& dialog = dialogs_[std::string(invite["call_id"].text())];
  dialog.emergency = on_emergency_session || starts_ignoring_case(invite["uri"].text(), "urn:service:sos");
  emergency_dialogs_ += dialog.emergency ? 1 : 0;
  dialog.local_uri = invite[outgoing ? "from" : "to"].text();
  dialog.remote_uri = invite[outgoing ? "to" : "from"].text();
  (outgoing ? dialog.local_tag : dialog.remote_tag) = invite["from"]["tag"].text();
  if (outgoing) {
    dialog.local_cseq = invite["cseq"]["number"].number();
    dialog.local_via = invite["via"].text();
    dialog.secured = static_cast<bool>(invite["security_verify"]);
  } else {
    dialog.remote_target = invite["contact"].text();
    dialog.route = record_route(invite);
  }
}

// RFC 3261 12.1 and 12.2.
void SipState::follow_dialog(Dialogs::iterator entry, const Layer& sip, Direction direction) {
  Dialog& dialog = entry->second;
  const Fields& fields = sip.fields;
  const std::string_view method = fields["cseq"]["method"].text();
  const std::int64_t status = fields["status"].number().value_or(0);
  const bool from_ue = direction == Direction::uplink;
  if (status == 0 && from_ue && method != "ACK" && method != "CANCEL")
    dialog.local_cseq = fields["cseq"]["number"].number();
  const bool refreshes_target = (method == "INVITE" || method == "UPDATE") && status < 300;
  if (!from_ue && refreshes_target && fields["contact"]) dialog.remote_target = fields["contact"].text();

  if (method == "INVITE" && !dialog.confirmed && status > 100 && status < 300) {
    (from_ue ? dialog.local_tag : dialog.remote_tag) = fields["to"]["tag"].text();
    dialog.confirmed = status >= 200;
    confirmed_dialogs_ += dialog.confirmed ? 1 : 0;
    if (!from_ue) {
      dialog.route = record_route(fields);
      std::ranges::reverse(dialog.route);
    }
  }
  if ((method == "BYE" && status >= 200) || (method == "INVITE" && status >= 300 && !dialog.confirmed)) {
    emergency_dialogs_ -= dialog.emergency ? 1 : 0;
    confirmed_dialogs_ -= dialog.confirmed ? 1 : 0;
    dialogs_.erase(entry);
  }
}

void SipState::follow_registration(const Layer& sip, const IpAddress& address) {
  const FieldSpec& spec = names_.sip_registration;
  const Fields& fields = sip.fields;
  if (is(sip, "REGISTER") && std::ranges::count(registrations_, address, &Registration::address) == 0) {
    registrations_.push_back({address});
    keep_last(registrations_, 4);
  }
  const auto found = std::ranges::find(registrations_, address, &Registration::address);
  if (found == registrations_.end()) return;
  Registration& registration = *found;
  const std::int64_t status = fields["status"].number().value_or(0);
  if (status == 0 || status >= 200) registration.challenged = status == 401;

  if (is(sip, "REGISTER")) {
    registration.attempt = {};
    registration.attempt.add(spec["call_id"], fields["call_id"].text());
    registration.attempt.add(spec["identity"], fields["to"]["bare"].text());
    registration.attempt.add_copy(spec["ue_port"], fields["contact"]["port"]);
    registration.emergency = static_cast<bool>(fields["contact"]["sos"]);
    registration.ends = fields["contact"]["expires"].number().value_or(fields["expires"].number().value_or(1)) == 0;
    if (!fields["security_verify"]) registration.challenge = {};
  } else if (status == 401) {
    registration.challenge = {};
    for (const Field offer : fields.all("security_server"))
      registration.challenge.add_copy(spec["security_server"], offer);
  } else if (status / 100 == 2) {
    if (!registration.emergency) registered_ = !registration.ends;
    Fields& complete = registration.complete = {};
    const Fields::Open open = complete.add(spec);
    for (const Fields* part : {&registration.attempt, &registration.challenge}) {
      for (const Field field : part->root().children()) complete.add_copy(field.spec(), field);
    }
    for (const Field uri : fields.all("p_associated_uri")) complete.add(spec["identity"], uri.text());
    for (const Field contact : fields.all("contact")) complete.add_copy(spec["public_gruu"], contact["pub-gruu"]);
    complete.close(open);
    if (registration.ends) registrations_.erase(found);
  } else if (status >= 300 && !registration.emergency && !registered_.has_value()) {
    registered_ = false;
  }
}

}  // namespace sigverdict
