#include "analyzer/ue/ue.h"

namespace sigverdict {
namespace {

// The lower the better as a name for a person.
std::size_t rank(std::string_view kind) {
  constexpr std::string_view order[] = {"imsi", "imei", "sip", "tmsi", "suci", "ip", "rnti", "ran_id", "core_id"};
  return static_cast<std::size_t>(std::ranges::find(order, kind) - std::begin(order));
}

}  // namespace

std::shared_ptr<Connection> Ue::open_connection(bool rrc) const {
  for (auto weak = connections.rbegin(); weak != connections.rend(); ++weak) {
    ConnectionPtr connection = weak->lock();
    if (!connection || !connection->open || connection->mirror || connection->ue.get() != this) continue;
    if (rrc ? shows_rrc(connection->interface) : connection->interface == Interface::core) return connection;
  }
  return nullptr;
}

void Ue::add_identifier(std::string_view kind, std::string value) {
  constexpr std::ptrdiff_t most_of_a_kind = 64;
  UeIdentity& identity = view->identity;
  const auto same = [&](const Identifier& known) { return known.kind == kind && known.value == value; };
  if (value.empty() || std::ranges::any_of(identity.identifiers, same)) return;
  if (std::ranges::count(identity.identifiers, kind, &Identifier::kind) == most_of_a_kind) {
    identity.identifiers.erase(std::ranges::find(identity.identifiers, kind, &Identifier::kind));
  }
  const auto is_as_good = [&](const Identifier& known) { return rank(known.kind) <= rank(kind); };
  if (std::ranges::none_of(identity.identifiers, is_as_good)) {
    const bool speaks_for_itself = kind == "imsi" || kind == "sip" || kind == "ip";
    identity.label = speaks_for_itself ? value : std::string(kind) + ' ' + value.substr(0, 24);
  }
  identity.identifiers.push_back({std::string(kind), std::move(value)});
}

}  // namespace sigverdict
