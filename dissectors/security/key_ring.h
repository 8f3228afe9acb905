#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "dissectors/security/security_types.h"

namespace sigverdict {

enum class AkaAlgorithm : std::uint8_t { milenage, test_xor };

/// The secrets of a USIM.
struct Credentials {
  AkaAlgorithm algorithm = AkaAlgorithm::milenage;
  Key128 k{};
  Key128 opc{};  ///< Milenage only.

  bool operator==(const Credentials&) const = default;
};

struct Subscriber {
  std::string imsi;  ///< Empty for a row that is for any IMSI.
  Credentials credentials;
  std::optional<Key128> op;  ///< Set if the file gave OP, from which the OPc was derived.
};

struct Challenge {
  AesBlock rand{};
  AesBlock autn{};

  bool operator==(const Challenge&) const = default;
};

struct SessionKeys {
  Key128 ck{};
  Key128 ik{};

  bool operator==(const SessionKeys&) const = default;
};

Key128 derive_opc(const Key128& k, const Key128& op);

/// What the USIM derives from a challenge, or nothing if the MAC in the AUTN is not of these credentials.
std::optional<SessionKeys> authenticate(const Credentials& credentials, const Challenge& challenge);

/// The subscribers of a key file.
class KeyRing {
 public:
  struct Match {
    std::string_view imsi;  ///< Empty for a row that is for any IMSI.
    SessionKeys keys;
  };

  KeyRing() = default;
  KeyRing(std::string name, std::vector<Subscriber> subscribers);

  const std::string& name() const { return name_; }
  std::span<const Subscriber> subscribers() const { return subscribers_; }

  /// Whether a row is for this IMSI or for any.
  bool covers(std::string_view imsi) const;

  /// The rows for `imsi`, or for any IMSI, that verify the AUTN. An empty `imsi` tries every row. There may be several:
  /// SIMs can share a key, and the AUTN of the XOR algorithm proves only a part of one. If none does, each OP is tried
  /// as an OPc, and each OPc as an OP.
  std::vector<Match> answer(const Challenge& challenge, std::string_view imsi) const;

  /// That `answer` has had to take an OP for an OPc, or the other way round.
  std::vector<std::string> warnings() const;

 private:
  struct MixUps;

  std::vector<Match> answer_mixed_up(std::span<const Subscriber> rows, const Challenge& challenge) const;
  std::span<const Subscriber> rows_of(std::string_view imsi) const;

  std::string name_;
  std::vector<Subscriber> subscribers_;  ///< In order of IMSI.
  std::shared_ptr<MixUps> mix_ups_;
};

}  // namespace sigverdict
