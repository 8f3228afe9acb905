#include "dissectors/security/ciphers.h"

#include "dissectors/security/primitives.h"

#ifdef SIGVERDICT_HAS_IPSEC_MB
#include <intel-ipsec-mb.h>
#endif

namespace sigverdict {
namespace {

struct Input {
  const Key128& key;
  std::uint32_t count;
  std::uint8_t bearer;
  std::uint8_t direction;
  ByteView data;
};

Input make_input(const Key128& key, std::uint32_t count, std::uint8_t bearer, Direction direction, ByteView data) {
  return {key, count, static_cast<std::uint8_t>(bearer & 0x1F), direction == Direction::downlink, data};
}

/// COUNT, BEARER, DIRECTION and zeros (TS 33.401 B.1.3, B.2.3).
AesBlock aes_prefix(const Input& input) {
  AesBlock block = to_block(big_endian(input.count));
  block[4] = static_cast<std::uint8_t>(input.bearer << 3 | input.direction << 2);
  return block;
}

#ifdef SIGVERDICT_HAS_IPSEC_MB

/// Null on a processor that the library does not support.
IMB_MGR* manager() {
  static IMB_MGR* const instance = [] {
    IMB_MGR* created = alloc_mb_mgr(0);
    if (created == nullptr) return created;
    IMB_ARCH architecture = IMB_ARCH_NONE;
    init_mb_mgr_auto(created, &architecture);
    if (architecture != IMB_ARCH_NONE && imb_get_errno(created) == 0) return created;
    free_mb_mgr(created);
    return static_cast<IMB_MGR*>(nullptr);
  }();
  return instance;
}

bool has_stream_ciphers() { return manager() != nullptr; }

bool fits(Algorithm algorithm, ByteView data) {
  constexpr std::size_t zuc_limit = 65504 / 8;  // The library's, which the first edition of 128-EEA3 had too.
  constexpr std::size_t snow3g_limit = 1 << 24;
  return data.size() <= (algorithm == Algorithm::zuc ? zuc_limit : snow3g_limit);
}

/// The library's vector code works in whole registers, so it gets room after the end.
Bytes with_slack(ByteView data) {
  Bytes padded(data.size() + 64);
  std::copy(data.begin(), data.end(), padded.begin());
  return padded;
}

std::optional<Bytes> stream_cipher(Algorithm algorithm, const Input& input) {
  if (!fits(algorithm, input.data)) return std::nullopt;
  const Bytes source = with_slack(input.data);
  const auto length = static_cast<std::uint32_t>(input.data.size());
  Bytes result(source.size());
  alignas(16) Key256 iv{};
  if (algorithm == Algorithm::snow3g) {
    snow3g_key_schedule_t schedule{};
    IMB_SNOW3G_INIT_KEY_SCHED(manager(), input.key.data(), &schedule);
    snow3g_f8_iv_gen(input.count, input.bearer, input.direction, iv.data());
    IMB_SNOW3G_F8_1_BUFFER(manager(), &schedule, iv.data(), source.data(), result.data(), length);
  } else {
    zuc_eea3_iv_gen(input.count, input.bearer, input.direction, iv.data());
    IMB_ZUC_EEA3_1_BUFFER(manager(), input.key.data(), iv.data(), source.data(), result.data(), length);
  }
  result.erase(result.begin() + length, result.end());
  return result;
}

std::optional<std::uint32_t> stream_mac(Algorithm algorithm, const Input& input) {
  if (!fits(algorithm, input.data)) return std::nullopt;
  const Bytes source = with_slack(input.data);
  const auto bits = static_cast<std::uint32_t>(input.data.size() * 8);
  alignas(16) Key256 iv{};
  std::uint32_t tag = 0;  // Filled in network order.
  if (algorithm == Algorithm::snow3g) {
    snow3g_key_schedule_t schedule{};
    IMB_SNOW3G_INIT_KEY_SCHED(manager(), input.key.data(), &schedule);
    const std::uint32_t fresh = std::uint32_t{input.bearer} << 27;  // TS 33.401 B.2.2
    snow3g_f9_iv_gen(input.count, fresh, input.direction, iv.data());
    IMB_SNOW3G_F9_1_BUFFER(manager(), &schedule, iv.data(), source.data(), bits, &tag);
  } else {
    zuc_eia3_iv_gen(input.count, input.bearer, input.direction, iv.data());
    IMB_ZUC_EIA3_1_BUFFER(manager(), input.key.data(), iv.data(), source.data(), bits, &tag);
  }
  return read_big_endian({reinterpret_cast<const std::uint8_t*>(&tag), sizeof tag});
}

#else

bool has_stream_ciphers() { return false; }
std::optional<Bytes> stream_cipher(Algorithm, const Input&) { return std::nullopt; }
std::optional<std::uint32_t> stream_mac(Algorithm, const Input&) { return std::nullopt; }

#endif

bool is_stream_cipher(Algorithm algorithm) { return algorithm == Algorithm::snow3g || algorithm == Algorithm::zuc; }

std::string algorithm_name(System system, const char* purpose, Algorithm algorithm) {
  std::string name = algorithm == Algorithm::null || algorithm > Algorithm::zuc ? "" : "128-";
  name += system == System::fivegs ? 'N' : 'E';
  return name + purpose + std::to_string(static_cast<unsigned>(algorithm));
}

}  // namespace

bool available(Algorithm algorithm) {
  return is_stream_cipher(algorithm) ? has_stream_ciphers() : algorithm <= Algorithm::zuc;
}

std::string cipher_name(System system, Algorithm algorithm) { return algorithm_name(system, "EA", algorithm); }

std::string integrity_name(System system, Algorithm algorithm) { return algorithm_name(system, "IA", algorithm); }

std::optional<Obstacle> missing_algorithm(System system, Algorithm cipher, Algorithm integrity) {
  const bool lacks_cipher = !available(cipher);
  if (!lacks_cipher && available(integrity)) return std::nullopt;
  const Algorithm missing = lacks_cipher ? cipher : integrity;
  const std::string name = lacks_cipher ? cipher_name(system, cipher) : integrity_name(system, integrity);
  if (!is_stream_cipher(missing))
    return Obstacle{name + " is not supported", "have the network select another algorithm"};
  return Obstacle{name + (missing == Algorithm::zuc ? " (ZUC)" : " (SNOW 3G)") + " is not available in this build",
                  "use a build with intel-ipsec-mb (x86-64), or have the network select AES"};
}

std::optional<Bytes> apply_cipher(Algorithm algorithm, const Key128& key, std::uint32_t count, std::uint8_t bearer,
                                  Direction direction, ByteView data) {
  if (!available(algorithm)) return std::nullopt;
  if (algorithm == Algorithm::null || data.empty()) return to_bytes(data);
  const Input input = make_input(key, count, bearer, direction, data);
  if (algorithm == Algorithm::aes) return aes_ctr(key, aes_prefix(input), data);
  return stream_cipher(algorithm, input);
}

std::optional<std::uint32_t> compute_mac(Algorithm algorithm, const Key128& key, std::uint32_t count,
                                         std::uint8_t bearer, Direction direction, ByteView data) {
  if (!available(algorithm) || data.empty()) return std::nullopt;
  if (algorithm == Algorithm::null) return 0;
  const Input input = make_input(key, count, bearer, direction, data);
  if (algorithm != Algorithm::aes) return stream_mac(algorithm, input);
  const AesBlock prefix = aes_prefix(input);
  return read_big_endian(aes_cmac(key, ByteView(prefix).first(8), data));
}

}  // namespace sigverdict
