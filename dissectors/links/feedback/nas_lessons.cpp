#include "dissectors/links/feedback/nas_lessons.h"

#include "dissectors/security/primitives.h"
#include "model/hash.h"

namespace sigverdict {

std::size_t NasLessons::Lesson::bit_of(std::uint32_t word) const { return hash_mix(0, word) % words.size(); }

void NasLessons::defer(const ConnectionPtr& connection, const RequestPtr& message) {
  constexpr std::size_t most_lessons = 512;
  message->shared = true;
  requests_.send(message);
  Lesson& lesson = lessons_.emplace_back(Lesson{connection->last_active, connection, message});
  std::uint32_t word = 0;
  for (const std::uint8_t octet : message->job.pdu.bytes) {
    word = word << 8 | octet;
    lesson.words.set(lesson.bit_of(word));
  }
  if (lessons_.size() <= most_lessons) return;
  learn(lessons_.front());
  lessons_.pop_front();
}

void NasLessons::learn(const Lesson& lesson) {
  learning_ = true;
  learn_(lesson.connection, read_now(lesson.message), *lesson.message->job.pdu.direction);
  learning_ = false;
}

template <typename Picks>
void NasLessons::learn_those(const Picks& picks) {
  if (learning_) return;
  std::erase_if(lessons_, [&](const Lesson& lesson) {
    if (!picks(lesson)) return false;
    learn(lesson);
    return true;
  });
}

void NasLessons::learn_about(const Claim& claim) {
  if (claim.kind == "imei") return learn_those([](const Lesson& /*lesson*/) { return true; });
  if (claim.kind != "tmsi") return;
  const std::array<std::uint8_t, 4> tmsi = big_endian(claim.tmsi);
  learn_those([&](const Lesson& lesson) {
    return lesson.words[lesson.bit_of(claim.tmsi)] &&
           as_text(lesson.message->job.pdu.bytes).find(as_text(tmsi)) != std::string_view::npos;
  });
}

void NasLessons::learn_about(const SubscriberContext& subscriber) {
  learn_those([&](const Lesson& lesson) { return lesson.connection->subscriber.get() == &subscriber; });
}

void NasLessons::learn_before(Time time) {
  learn_those([&](const Lesson& lesson) { return lesson.time < time; });
}

}  // namespace sigverdict
