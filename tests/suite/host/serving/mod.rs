//! One suite of HTTP cases, against a real server on each framework.

mod assets;
mod cases;
pub(super) mod site;

/// Makes a test of each case for each framework.
macro_rules! on_each_framework {
    ($($module:ident: $($case:ident)*;)*) => {
        mod axum {
            $($(#[test]
            fn $case() {
                super::$module::$case(&super::site::AXUM);
            })*)*
        }
        mod hyper {
            $($(#[test]
            fn $case() {
                super::$module::$case(&super::site::HYPER);
            })*)*
        }
        mod actix_web {
            $($(#[test]
            #[ignore = "compiles actix-web"]
            fn $case() {
                super::$module::$case(&super::site::ACTIX_WEB);
            })*)*
        }
    };
}

on_each_framework! {
    cases:
    files_have_their_content_type
    paths_are_decoded_once_and_stay_in_the_folder
    a_folder_gets_its_slash_and_then_its_index_under_any_prefix
    the_fallback_answers_for_pages_but_not_for_missing_files
    an_etag_is_strong_and_stands_for_one_content_in_one_encoding
    preconditions_compare_the_etag
    stored_gzip_goes_only_to_clients_that_accept_it
    head_has_the_headers_of_get_and_other_methods_are_refused
    a_range_gives_its_part_unless_the_file_has_changed
    a_folder_that_is_not_embedded_stops_the_server_at_start_up
    a_browser_that_opens_any_path_gets_the_fallback
    clean_urls_and_the_page_for_404_are_there_when_asked_for
    a_shipped_twin_goes_to_the_client_that_prefers_it
    only_an_address_with_the_right_version_is_immutable
    no_answer_is_kept_more_widely_than_the_host_allows
    an_answer_that_a_release_may_change_is_revalidated
    a_folder_can_be_served_without_the_redirect
    a_fetch_by_a_script_gets_the_fallback_only_if_it_asks_for_html
    the_host_can_set_content_types
    a_compressed_file_can_be_sent_with_its_encoding_and_inner_type
    a_decomposed_name_is_found_by_its_composed_form
    a_live_file_and_its_etag_follow_the_disk;

    assets:
    an_asset_is_cached_for_good_only_at_its_own_fingerprint
    only_what_is_reached_included_or_named_is_an_asset
    an_asset_has_compression_ranges_and_preconditions
    every_address_of_an_import_map_has_the_bytes_of_its_integrity
    a_live_asset_follows_the_disk_at_one_address;
}
