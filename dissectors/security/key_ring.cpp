#include "dissectors/security/key_ring.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <mutex>

#include "dissectors/security/primitives.h"

namespace sigverdict {
namespace {

// AUTN is SQN xor AK, AMF and MAC (TS 33.102 6.3.2).
constexpr std::size_t sqn_length = 6;
constexpr std::size_t mac_offset = 8;

AesBlock exclusive_or(AesBlock left, const AesBlock& right) {
  for (std::size_t i = 0; i < left.size(); ++i) left[i] ^= right[i];
  return left;
}

AesBlock rotate_left(AesBlock block, std::ptrdiff_t bytes) {
  std::rotate(block.begin(), block.begin() + bytes, block.end());
  return block;
}

/// SQN and AMF, twice over, as f1 takes them. `anonymity_key` begins with AK.
AesBlock reveal_sqn_and_amf(const AesBlock& autn, const AesBlock& anonymity_key) {
  AesBlock result{};
  for (std::size_t i = 0; i < mac_offset; ++i) {
    result[i] = result[i + mac_offset] =
        i < sqn_length ? static_cast<std::uint8_t>(autn[i] ^ anonymity_key[i]) : autn[i];
  }
  return result;
}

bool holds_mac(const AesBlock& autn, const AesBlock& mac) {
  return std::equal(autn.begin() + mac_offset, autn.end(), mac.begin());
}

/// TS 35.206 4.1, with its default rotations and constants.
std::optional<SessionKeys> milenage(const Key128& k, const Key128& opc, const Challenge& challenge) {
  const AesBlock temp = aes_encrypt(k, exclusive_or(challenge.rand, opc));
  const auto output = [&](std::ptrdiff_t rotation, std::uint8_t constant) {
    AesBlock input = rotate_left(exclusive_or(temp, opc), rotation);
    input.back() ^= constant;
    return exclusive_or(aes_encrypt(k, input), opc);
  };
  const AesBlock sqn_and_amf = reveal_sqn_and_amf(challenge.autn, output(0, 1));
  const AesBlock f1_input = exclusive_or(temp, rotate_left(exclusive_or(sqn_and_amf, opc), 8));
  if (!holds_mac(challenge.autn, exclusive_or(aes_encrypt(k, f1_input), opc))) return std::nullopt;
  return SessionKeys{.ck = output(4, 2), .ik = output(8, 4)};
}

/// TS 34.108 8.1.2.
std::optional<SessionKeys> test_algorithm(const Key128& k, const Challenge& challenge) {
  const AesBlock mixed = exclusive_or(k, challenge.rand);
  const AesBlock sqn_and_amf = reveal_sqn_and_amf(challenge.autn, rotate_left(mixed, 3));
  if (!holds_mac(challenge.autn, exclusive_or(mixed, sqn_and_amf))) return std::nullopt;
  return SessionKeys{.ck = rotate_left(mixed, 1), .ik = rotate_left(mixed, 2)};
}

void add_matches(std::span<const Subscriber> rows, const Challenge& challenge, std::vector<KeyRing::Match>& matches) {
  const Credentials* tried = nullptr;  // A batch of SIMs often shares one key.
  std::optional<SessionKeys> keys;
  for (const Subscriber& row : rows) {
    if (tried == nullptr || *tried != row.credentials) keys = authenticate(row.credentials, challenge);
    tried = &row.credentials;
    if (keys) matches.push_back({row.imsi, *keys});
  }
}

}  // namespace

Key128 derive_opc(const Key128& k, const Key128& op) { return exclusive_or(aes_encrypt(k, op), op); }

std::optional<SessionKeys> authenticate(const Credentials& credentials, const Challenge& challenge) {
  if (credentials.algorithm == AkaAlgorithm::test_xor) return test_algorithm(credentials.k, challenge);
  return milenage(credentials.k, credentials.opc, challenge);
}

struct KeyRing::MixUps {
  std::mutex mutex;
  std::map<bool, std::string> first_imsi;  ///< By whether the value was given as OP.
};

KeyRing::KeyRing(std::string name, std::vector<Subscriber> subscribers)
    : name_(std::move(name)), subscribers_(std::move(subscribers)), mix_ups_(std::make_shared<MixUps>()) {
  std::stable_sort(subscribers_.begin(), subscribers_.end(),
                   [](const Subscriber& left, const Subscriber& right) { return left.imsi < right.imsi; });
}

std::span<const Subscriber> KeyRing::rows_of(std::string_view imsi) const {
  const auto first =
      std::partition_point(subscribers_.begin(), subscribers_.end(), [&](const auto& row) { return row.imsi < imsi; });
  return {first, std::find_if(first, subscribers_.end(), [&](const auto& row) { return row.imsi != imsi; })};
}

bool KeyRing::covers(std::string_view imsi) const { return !rows_of(imsi).empty() || !rows_of({}).empty(); }

std::vector<KeyRing::Match> KeyRing::answer(const Challenge& challenge, std::string_view imsi) const {
  const auto wildcards = rows_of({});
  const auto named = imsi.empty() ? subscribers().subspan(wildcards.size()) : rows_of(imsi);
  std::vector<Match> matches;
  add_matches(named, challenge, matches);
  add_matches(wildcards, challenge, matches);
  if (matches.empty()) matches = answer_mixed_up(named, challenge);
  if (matches.empty()) matches = answer_mixed_up(wildcards, challenge);
  return matches;
}

std::vector<KeyRing::Match> KeyRing::answer_mixed_up(std::span<const Subscriber> rows,
                                                     const Challenge& challenge) const {
  std::vector<Match> matches;
  const Subscriber* tried = nullptr;
  std::optional<SessionKeys> keys;
  for (const Subscriber& row : rows) {
    const auto& [algorithm, k, opc] = row.credentials;
    if (algorithm != AkaAlgorithm::milenage) continue;
    if (tried == nullptr || tried->credentials != row.credentials || tried->op != row.op)
      keys = milenage(k, row.op ? *row.op : derive_opc(k, opc), challenge);
    tried = &row;
    if (!keys) continue;
    matches.push_back({row.imsi, *keys});
    const std::lock_guard lock(mix_ups_->mutex);
    mix_ups_->first_imsi.try_emplace(row.op.has_value(), row.imsi.empty() ? "*" : row.imsi);
  }
  return matches;
}

std::vector<std::string> KeyRing::warnings() const {
  std::vector<std::string> warnings;
  if (!mix_ups_) return warnings;
  const std::lock_guard lock(mix_ups_->mutex);
  for (const auto& [is_given_as_op, imsi] : mix_ups_->first_imsi) {
    warnings.push_back(
        fmt::format("{0}: a value that is given as {1} works as {2}, and was used as {2}, first for IMSI {3}", name_,
                    is_given_as_op ? "OP" : "OPc", is_given_as_op ? "OPc" : "OP", imsi));
  }
  return warnings;
}

}  // namespace sigverdict
