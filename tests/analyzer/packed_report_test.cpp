#include "analyzer/pipeline/packed_report.h"

#include <gmock/gmock.h>

#include "reports/reports.h"
#include "tests/reports/samples/samples.h"

namespace sigverdict::samples {
namespace {

TEST(PackedReport, when_unpacked_then_it_gives_the_same_json) {
  for (const Report& report : {mixed(), hostile(), Report()}) {
    EXPECT_EQ(json_report(unpack_report(pack_report(report)), {.all_fields = true}),
              json_report(report, {.all_fields = true}));
  }
}

TEST(PackedReport, when_it_has_timelines_then_it_gives_the_same_html) {
  const Report report = hostile_with_timeline();
  EXPECT_EQ(html_report(unpack_report(pack_report(report))), html_report(report));
  EXPECT_NE(html_report(hostile()), html_report(report));
}

TEST(PackedReport, when_cut_anywhere_then_it_is_refused) {
  const std::string bytes = pack_report(report_of({emergency_call(1)}));
  for (std::size_t size = 0; size < bytes.size(); ++size)
    ASSERT_THROW(unpack_report(std::string_view(bytes).substr(0, size)), std::out_of_range) << size;
}

}  // namespace
}  // namespace sigverdict::samples
