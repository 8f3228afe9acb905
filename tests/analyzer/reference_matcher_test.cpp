// The engine against a matcher that is too slow to use but too simple to be wrong: it lists every sequence of messages
// that a rule allows.
#include <gtest/gtest.h>

#include <random>
#include <set>

#include "tests/support/script.h"

namespace sigverdict::test {
namespace {

/// A message is a letter. Capitals are the network's.
using Language = std::set<std::string>;

constexpr std::size_t longest = 9;

Language followed(const Language& first, const Language& second) {
  Language both;
  for (const std::string& a : first) {
    for (const std::string& b : second) {
      if (a.size() + b.size() <= longest) both.insert(a + b);
    }
  }
  return both;
}

void add_interleavings(const std::string& done, std::string_view a, std::string_view b, Language& out) {
  if (a.empty() && b.empty()) out.insert(done);
  if (!a.empty()) add_interleavings(done + a[0], a.substr(1), b, out);
  if (!b.empty()) add_interleavings(done + b[0], a, b.substr(1), out);
}

Language interleaved(const Language& first, const Language& second) {
  Language both;
  for (const std::string& a : first) {
    for (const std::string& b : second) {
      if (a.size() + b.size() <= longest) add_interleavings("", a, b, both);
    }
  }
  return both;
}

Language united(Language first, const Language& second) {
  first.insert(second.begin(), second.end());
  return first;
}

std::string message_of(char letter) {
  const bool is_network = letter < 'a';
  return std::string(is_network ? "<-- sip." : "--> sip.") + std::to_string(300 + letter);
}

struct RandomRule {
  std::string text;
  Language language;
};

/// Each step has a message of its own, so that one message of look-ahead always decides, as the language requires.
class RuleMaker {
 public:
  explicit RuleMaker(std::mt19937& random) : random_(random) {}

  RandomRule step() {
    const char letter = static_cast<char>((random_() % 2 == 0 ? 'a' : 'A') + letters.size());
    letters += letter;
    return {message_of(letter) + '\n', {std::string(1, letter)}};
  }

  RandomRule make(int depth) {
    if (depth == 0 || letters.size() > 6) return step();
    const RandomRule a = make(depth - 1);
    switch (random_() % 8) {
      case 0: return {"optional { " + a.text + "}\n", united(a.language, {""})};
      case 1: return repeat(a);
      case 2: {
        const std::string id = "t/" + std::to_string(++calls_);
        procedures += "procedure " + id + " \"C\" { only when named\n" + a.text + "}\n";
        return {"call " + id + '\n', a.language};
      }
      default: break;
    }
    const RandomRule b = make(depth - 1);
    switch (random_() % 3) {
      case 0: return {"either { " + a.text + "} or { " + b.text + "}\n", united(a.language, b.language)};
      case 1: return {"parallel { " + a.text + "} and { " + b.text + "}\n", interleaved(a.language, b.language)};
      default: return {a.text + b.text, followed(a.language, b.language)};
    }
  }

  std::string letters;
  std::string procedures;

 private:
  // A step at each end keeps the rounds apart.
  RandomRule repeat(const RandomRule& body) {
    const RandomRule opening = step();
    const RandomRule closing = step();
    const Language round = followed(followed(opening.language, body.language), closing.language);
    const std::string block = "{ " + opening.text + body.text + closing.text + "}\n";
    if (random_() % 3 == 0) return {"repeat 2 " + block, followed(round, round)};
    if (random_() % 2 == 0) {
      const Language pair = followed(opening.language, closing.language);
      return {body.text + "repeat 2 interleaved { " + opening.text + closing.text + "}\n",
              followed(body.language, interleaved(pair, pair))};
    }
    Language any{""};
    for (std::size_t i = 0; i < longest; ++i) any = united(any, followed(any, round));
    return {"repeat " + block, any};
  }

  std::mt19937& random_;
  int calls_ = 0;
};

std::string damaged(std::string word, const std::string& letters, std::mt19937& random) {
  for (auto edits = random() % 3; edits > 0; --edits) {
    const std::size_t at = random() % (word.size() + 1);
    if (random() % 2 == 0) {
      word.insert(at, 1, letters[random() % letters.size()]);
    } else {
      word.erase(at, 1);
    }
  }
  return word.substr(0, longest);
}

TEST(Engine, when_rules_and_messages_are_random_then_it_passes_exactly_what_the_reference_allows) {
  std::mt19937 random(7);
  std::size_t allowed = 0;
  std::size_t refused = 0;
  for (int i = 0; i < 400; ++i) {
    RuleMaker maker(random);
    const RandomRule body = maker.make(3);
    // No message may pass by, and the last step makes trailing optional ones end.
    const std::string rules =
        maker.procedures + "procedure t/top \"T\" { wrong sip.*\n--> sip.INVITE\n" + body.text + "--> sip.BYE }";
    const std::vector<std::string> words(body.language.begin(), body.language.end());
    for (int j = 0; j < 15 && !words.empty(); ++j) {
      const std::string word = damaged(words[random() % words.size()], maker.letters, random);
      std::string script = "0 --> sip.INVITE\n";
      for (const char letter : word) script += "0 " + message_of(letter) + '\n';
      const bool is_allowed = body.language.contains(word);
      ++(is_allowed ? allowed : refused);
      ASSERT_EQ(outline(judge_script(rules, script + "0 --> sip.BYE")) == "PASS", is_allowed) << rules << "\n\n"
                                                                                              << script;
    }
  }
  EXPECT_GT(allowed, 1500U);
  EXPECT_GT(refused, 1500U);
}

}  // namespace
}  // namespace sigverdict::test
