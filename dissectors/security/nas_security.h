#pragma once

#include <optional>
#include <string>
#include <vector>

#include "dissectors/security/nas_context.h"

namespace sigverdict {

struct NasPdu {
  PduStatus status = PduStatus::plain;
  Bytes plain;  ///< Without the security header. Empty if `ciphered`; with `bad_mac`, at best a hint of what was sent.
  NasHeader header = NasHeader::plain;
  std::optional<std::uint32_t> count;  ///< Known when the MAC verified.
  std::string reason;                  ///< Unless `plain`: "ciphered with 128-NEA2, and no key was given".
  std::string advice;
};

/// Follows the NAS security of one UE in one system, and opens its PDUs.
class NasSecurity {
 public:
  /// `keys` may be null, and must outlive this object and its copies.
  NasSecurity(System system, const KeyRing* keys) : system_(system), inputs_{.ring = keys} {}

  void set_imsi(std::string imsi);
  /// A candidate for the serving network, which enters the keys. The last few are kept.
  void add_serving_network(Plmn network);

  /// The UE has come from the other system, and may go on with a context that is mapped from the one it had there.
  void arrive_from(const NasSecurity& other);

  /// Takes each PDU once, in capture order. The short SERVICE REQUEST of EPS is returned whole.
  NasPdu open(Direction direction, ByteView pdu);

  /// The value of the NAS message container of the 5GS message just opened (TS 24.501 4.4.6), if it can be read.
  std::optional<Bytes> open_container(ByteView value) const;

  /// Learns from a phone's plain copy of a message, which may come before or after the PDU itself.
  void observe_plain(Direction direction, ByteView message);

  /// The IMSI that was set, or the key file's once a 5GS MAC has proved it. Otherwise empty.
  const std::string& imsi() const { return inputs_.imsi; }
  std::optional<Ksi> ksi() const;
  std::optional<Algorithm> cipher() const;

  /// Keys were given, a challenge was seen, and no key has verified one.
  bool key_rejected() const { return challenge_refused_ && !challenge_verified_; }

  /// Candidates for KeNB or KgNB, likeliest first, then the first `next_hops` values of NH. Empty without keys.
  std::vector<Key256> access_keys(std::size_t next_hops = 8) const;

  /// Why the current keys are not known, for when `access_keys` is empty.
  Obstacle missing_key() const;

 private:
  NasPdu open_protected(Direction direction, const NasEnvelope& envelope);
  std::optional<NasPdu> try_known_contexts(Direction direction, const NasEnvelope& envelope, bool command_was_lost);
  NasPdu open_command(const SecurityModeCommand& command, const NasEnvelope& envelope);
  NasPdu open_verified(NasContext& context, Direction direction, std::uint32_t count, const NasEnvelope& envelope);
  NasPdu open_unverified(const NasEnvelope& envelope) const;
  NasPdu failed_mac(const NasContext& context, ByteView message) const;
  NasPdu unreadable(const NasContext* context, PduStatus status) const;
  Obstacle obstacle(const NasContext* context) const;
  std::vector<NasContext> contexts_named_by(const SecurityModeCommand& command) const;
  void start_security_mode(NasContext context);
  void make_current(NasContext context);
  void retire_current();
  void learn(Direction direction, ByteView message);
  void add_challenge(const AuthenticationRequest& request);
  void add_pending(NasContext context);

  System system_;
  KeyInputs inputs_;
  std::optional<NasContext> current_;
  std::optional<NasContext> previous_;  ///< For late PDUs, and for a SECURITY MODE REJECT to go back to.
  std::optional<NasContext> mapped_;    ///< Not taken into use yet.
  std::vector<NasContext> pending_;     ///< Of challenges that no SECURITY MODE COMMAND has named yet, latest first.
  NasHeader last_header_ = NasHeader::plain;
  std::optional<std::uint32_t> last_count_;
  bool awaiting_response_ = false;  ///< To the first of `pending_`.
  bool awaiting_complete_ = false;  ///< For `current_`.
  bool challenge_refused_ = false;
  bool challenge_verified_ = false;
};

}  // namespace sigverdict
