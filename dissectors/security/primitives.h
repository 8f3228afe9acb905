#pragma once

#include <algorithm>

#include "dissectors/security/security_types.h"
#include "model/bytes.h"

// What the library takes from libgcrypt. Not for use from several threads.
namespace sigverdict {

enum class Hash : std::uint8_t { md5, sha1, sha256 };
enum class BlockCipher : std::uint8_t { aes128, triple_des };

AesBlock aes_encrypt(const Key128& key, const AesBlock& block);
Bytes aes_ctr(const Key128& key, const AesBlock& counter, ByteView data);
AesBlock aes_cmac(const Key128& key, ByteView prefix, ByteView data);

/// `data` must be whole blocks.
Bytes cbc_decrypt(BlockCipher cipher, ByteView key, ByteView iv, ByteView data);

/// AES-128-GCM. Nothing unless the tag verifies.
std::optional<Bytes> gcm_decrypt(const Key128& key, ByteView nonce, ByteView associated, ByteView data, ByteView tag);

/// Zeros follow a digest that is shorter than the result.
Key256 hmac(Hash hash, ByteView key, ByteView data);

/// The number in the first four bytes, or in all if there are fewer.
inline std::uint32_t read_big_endian(ByteView bytes) {
  std::uint32_t value = 0;
  for (const std::uint8_t byte : bytes.first(std::min<std::size_t>(bytes.size(), 4))) value = value << 8 | byte;
  return value;
}

inline std::array<std::uint8_t, 4> big_endian(std::uint32_t value) {
  return {static_cast<std::uint8_t>(value >> 24), static_cast<std::uint8_t>(value >> 16),
          static_cast<std::uint8_t>(value >> 8), static_cast<std::uint8_t>(value)};
}

/// The first 16 bytes, filled up with zeros.
inline AesBlock to_block(ByteView bytes) {
  AesBlock block{};
  std::copy_n(bytes.begin(), std::min(bytes.size(), block.size()), block.begin());
  return block;
}

}  // namespace sigverdict
